"""/v1/jobs, and what needs no queue: /v1/check."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from depotwise.client import Client
from depotwise.server.forms import CheckBody, CheckForm, JobBody, JobForm
from depotwise.server.refusals import invalid, public
from depotwise.server.replies import Checked, SubmittedJob
from depotwise.server.routes import downloads, events
from depotwise.server.routes.control import add_control
from depotwise.server.schema import taking
from depotwise.server.service import Folder, Id, Service
from depotwise.server.uploads import receive
from depotwise.server.work import checking, submitting, writing
from depotwise.writers.tables import BY_NAME
from depotwise_db import JobState, JobStatus, overview
from depotwise_solver.plans.settings import Settings
from depotwise_solver.ranges import LARGEST_WHOLE

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])
check_router = APIRouter(prefix="/v1/check", tags=["Jobs"])


class _Page(BaseModel):
    model_config = ConfigDict(extra="forbid")

    state: list[JobState] = Field([], description="Only jobs in this state. May repeat.")
    key: str | None = Field(None, pattern=r"^[^\x00]*$", description="Only the job with this key.")
    order: Literal["oldest", "newest"] = Field("oldest", description="Which come first.")
    limit: int = Field(100, ge=1, le=1_000, description="The size of a page.")
    after: int | None = Field(None, ge=0, le=LARGEST_WHOLE, description="The last id of the page before.")


class _Form(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: downloads.JobFormat = Field("json", description="The form of the output.")
    table: str | None = Field(None, description=f"For csv and parquet: {', '.join(BY_NAME)}.")


@router.post("", status_code=202, response_model=SubmittedJob, openapi_extra=taking(JobForm, JobBody))
async def submit_job(request: Request, response: Response, service: Service, folder: Folder) -> Any:
    """Queue a job, from a JSON problem or from a form with the files and options of the command."""
    received = await receive(request, folder, JobForm)
    job = await service.pool.run(submitting.submit_job, folder, received, is_large=received.is_large)
    response.headers["Location"] = f"/v1/jobs/{job['id']}"
    return job


@router.get("")
def list_jobs(
    request: Request, response: Response, service: Service, page: Annotated[_Page, Query()]
) -> list[JobStatus]:
    """One page of statuses. If there is a further one, the header `Link` has its address."""
    found = overview.read_page(
        service.backend.database,
        page.limit + 1,
        states=page.state,
        key=page.key,
        after=page.after,
        newest_first=page.order == "newest",
    )
    if found[page.limit :]:
        query = request.url.include_query_params(after=found[page.limit - 1].id).query
        response.headers["Link"] = f'</v1/jobs?{query}>; rel="next"'
    return [public(status) for status in found[: page.limit]]


add_control(router, "job", Client.job, JobStatus)


@router.get("/{id}/settings")
def get_settings(service: Service, id: Id) -> Settings:
    """The settings that a job was submitted with."""
    return service.backend.store.settings(id)


@router.get("/{id}/result", **downloads.described(downloads.JobFormat))
async def get_result(service: Service, folder: Folder, id: Id, form: Annotated[_Form, Query()]) -> Response:
    """The final solution, or the best so far. Before there is one, the status is 409."""
    if form.table is not None and (form.table not in BY_NAME or form.format not in ("csv", "parquet")):
        raise invalid([("table", f"this goes with csv or parquet, and is one of {', '.join(BY_NAME)}")])
    path = folder / ".".join(filter(None, (f"job-{id}", form.table, form.format)))
    return await downloads.download(service, path, [id], writing.write_job, id)


@router.get("/{id}/events", **events.DESCRIBED)
async def follow_job(
    service: events.Seated, id: Id, last_event_id: Annotated[int, Header()] = -1
) -> Response:
    """`status` events, and a `progress` event for each round that has a cost, from the first round on."""
    store = service.backend.store
    return await events.stream(
        service, lambda: public(store.status(id)), lambda: store.progress(id), last_event_id
    )


@check_router.post("", response_model=Checked, openapi_extra=taking(CheckForm, CheckBody))
async def check_problem(request: Request, service: Service, folder: Folder) -> Any:
    """Show how a problem is understood, and cost any routes that come with it. Nothing is stored."""
    received = await receive(request, folder, CheckForm)
    return await service.pool.run(checking.check, folder, received, is_large=received.is_large)
