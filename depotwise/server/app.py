"""Wires the routes, the guard and the errors together."""

from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from depotwise.server.guard import Guard, reply_with
from depotwise.server.refusals import RefusalError, invalid_fields, refusal_for
from depotwise.server.routes import cluster, jobs, pages, studies
from depotwise.server.schema import complete
from depotwise.server.service import Parts
from depotwise_solver.errors import DepotwiseError

_ROUTERS = (
    jobs.router,
    jobs.check_router,
    studies.router,
    studies.compare_router,
    cluster.router,
    pages.router,
)
_ERRORS = RefusalError, DepotwiseError, HTTPException, RequestValidationError, ClientDisconnect, Exception


def build_app(service: Parts) -> FastAPI:
    app = FastAPI(
        title="Depotwise",
        summary="Decides where to open depots and how to route vehicles.",
        version=version("depotwise"),
        docs_url=None,
        redoc_url=None,
        exception_handlers=dict.fromkeys(_ERRORS, _refuse),
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.add_middleware(Guard, policy=service.policy)
    for router in _ROUTERS:
        app.include_router(router)
    complete(app.openapi(), needs_token=bool(service.policy.token))
    return app


async def _refuse(_: Request, error: Exception) -> Response:
    match error:
        case RequestValidationError():
            return reply_with(invalid_fields(error.errors()))
        case ClientDisconnect():
            return reply_with(RefusalError(400, "the body ended early"))
        case HTTPException():
            reply = reply_with(RefusalError(error.status_code, error.detail))
            reply.headers.update(error.headers or {})
            return reply
    return reply_with(refusal_for(error))
