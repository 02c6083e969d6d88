"""/v1/studies, and /v1/compare for the same report from any jobs."""

from dataclasses import replace
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from depotwise.client import Client
from depotwise.server.forms import StudyForm
from depotwise.server.refusals import public, without_addresses
from depotwise.server.replies import SubmittedStudy
from depotwise.server.routes import downloads, events
from depotwise.server.routes.control import add_control
from depotwise.server.schema import taking
from depotwise.server.service import Folder, Id, Service
from depotwise.server.uploads import receive
from depotwise.server.work import submitting, writing
from depotwise.studies.outline import MOST_SCENARIOS
from depotwise_db import ScenarioStatus, StudyStatus
from depotwise_solver.ranges import LARGEST_WHOLE

router = APIRouter(prefix="/v1/studies", tags=["Studies"])
compare_router = APIRouter(prefix="/v1/compare", tags=["Studies"])


class _Form(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format: downloads.ReportFormat = Field("json", description="The form of the report.")


class _Comparison(_Form):
    job: list[Annotated[int, Field(ge=1, le=LARGEST_WHOLE)]] = Field(
        max_length=MOST_SCENARIOS, description="A job's id. May repeat; the first is the baseline."
    )
    within: list[float] = Field([], description="A distance at which to give the share of demand.")


@router.post("", status_code=202, response_model=SubmittedStudy, openapi_extra=taking(StudyForm))
async def submit_study(request: Request, response: Response, service: Service, folder: Folder) -> Any:
    """Queue a study. Each path in its file stands for the upload of that name."""
    received = await receive(request, folder, StudyForm, takes_json=False)
    study = await service.pool.run(submitting.submit_study, folder, received, is_large=received.is_large)
    response.headers["Location"] = f"/v1/studies/{study['id']}"
    return study


@router.get("")
def list_studies(service: Service) -> list[StudyStatus]:
    """The status of every study, oldest first."""
    return [public(status) for status in service.backend.studies()]


add_control(router, "study", Client.study, StudyStatus)


@router.get("/{id}/scenarios")
def list_scenarios(service: Service, id: Id) -> list[ScenarioStatus]:
    """Each scenario's state, job and best cost."""
    rows = service.backend.study(id).scenarios()
    return [replace(row, reason=row.reason and without_addresses(row.reason)) for row in rows]


@router.get("/{id}/result", **downloads.described(downloads.ReportFormat))
async def get_report(service: Service, folder: Folder, id: Id, form: Annotated[_Form, Query()]) -> Response:
    """The report, from the scenarios' final solutions or their best so far."""
    jobs = [row.job_id for row in await to_thread.run_sync(list_scenarios, service, id) if row.job_id]
    return await downloads.download(
        service, folder / f"study-{id}.{form.format}", jobs, writing.write_study, id
    )


@router.get("/{id}/events", **events.DESCRIBED)
async def follow_study(service: events.Seated, id: Id) -> Response:
    """`status` events."""
    return await events.stream(service, lambda: public(service.backend.store.studies.status(id)))


@compare_router.get("", **downloads.described(downloads.ReportFormat))
async def compare_jobs(service: Service, folder: Folder, asked: Annotated[_Comparison, Query()]) -> Response:
    """A study's report, from any jobs."""
    path = folder / f"comparison.{asked.format}"
    return await downloads.download(
        service, path, asked.job, writing.write_comparison, asked.job, asked.within
    )
