"""Completes the OpenAPI schema with what FastAPI cannot see: streamed bodies, refusals and the token."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from depotwise.formats.planner.json_problem import JsonProblem
from depotwise.server.forms import CheckBody, CheckForm, JobBody, JobForm, StudyForm
from depotwise.server.refusals import MEDIA_TYPE
from depotwise.server.replies import ProblemDetails

_REFERENCE = "#/components/schemas/{model}"
_MODELS = JobBody, JobForm, CheckBody, CheckForm, StudyForm, ProblemDetails
_REFUSALS = {
    400: "The form is malformed.",
    401: "The token is missing or wrong.",
    403: "The Host or the Origin is not this server's.",
    404: "There is no such job or study.",
    409: "The job's state does not allow this, or it has no solution to give.",
    413: "The body is above a limit.",
    415: "The body is neither JSON nor a form.",
    422: "The input is bad, or provably infeasible.",
    429: "The queue is full, or too many streams or uploads are under way.",
    503: "The database cannot be reached, or something else that the request needs has failed.",
}
_OF_BODIES = 400, 415
_EXAMPLE_STATUS = {
    **{"id": 7, "name": "Monday", "state": "running", "method": "auto", "phase": "improving routes"},
    **{"progress": 0.4, "best_cost": 2914.5, "tasks_done": 8, "tasks_total": 12, "error": None},
    **{"submitted_at": "2026-03-02T08:00:00Z", "started_at": "2026-03-02T08:00:01Z", "finished_at": None},
    **{"failure": None, "priority": 0, "instance_id": 3, "customers": 60, "time_limit": 30.0, "key": None},
    **{"seconds_elapsed": 12.0, "seconds_left": 18.0, "lower_bound": None, "notes": [], "waiting_for": None},
}


def taking(form: type[BaseModel], body: type[BaseModel] | None = None) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its own body."""
    models = {"application/json": body, "multipart/form-data": form}
    content = {kind: {"schema": _reference(model)} for kind, model in models.items() if model}
    return {"requestBody": {"required": True, "content": content}}


def complete(schema: dict[str, Any], needs_token: bool) -> None:
    components = schema["components"]
    own = models_json_schema(
        [(model, "validation") for model in (*_MODELS, JsonProblem)], ref_template=_REFERENCE
    )
    components["schemas"] |= own[1]["$defs"]
    for unused in ("HTTPValidationError", "ValidationError"):
        del components["schemas"][unused]
    for body in (JobBody, CheckBody):
        components["schemas"][body.__name__]["properties"]["problem"] = _reference(JsonProblem)
    components["schemas"]["JobStatus"]["examples"] = [_EXAMPLE_STATUS]
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    content = {MEDIA_TYPE: {"schema": _reference(ProblemDetails)}}
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            statuses = [403, 503]
            if path.startswith("/v1"):
                statuses = [
                    each for each in _REFUSALS if each not in _OF_BODIES or "requestBody" in operation
                ]
                operation["security"] = [{"token": []}, *([] if needs_token else [{}])]
            for status in statuses:
                operation["responses"][str(status)] = {"description": _REFUSALS[status], "content": content}


def _reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=model.__name__)}
