"""The routes that jobs and studies have alike."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from anyio import to_thread
from fastapi import APIRouter, Response
from pydantic_core import to_json

from depotwise.client import Client
from depotwise.server.refusals import RefusalError, public
from depotwise.server.service import Id, Service
from depotwise_solver.errors import InputError


def add_control(router: APIRouter, kind: str, find: Callable[[Client, int], Any], status: type) -> None:
    """`find` gives the handle of a job or of a study, and `status` is the class of its status."""

    @router.get("/{id}", response_model=status, name=f"get_{kind}", summary=f"The status of a {kind}")
    async def get(service: Service, id: Id) -> Response:
        # The most frequent request, so it takes one query and one trip to a thread.
        store = service.backend.store
        found: Any = await to_thread.run_sync(store.status if kind == "job" else store.studies.status, id)
        return Response(to_json(public(found)), media_type="application/json")

    @router.post("/{id}/cancel", response_model=status, name=f"cancel_{kind}", summary=f"Stop a {kind}")
    def cancel(service: Service, id: Id) -> Any:
        """It keeps the best that it has found. One that has ended stays as it is."""
        with _in_its_state(find(service.backend, id)) as found:
            found.cancel()
        return public(found.status())

    @router.post("/{id}/resume", response_model=status, name=f"resume_{kind}", summary=f"Resume a {kind}")
    def resume(service: Service, id: Id) -> Any:
        """One that failed or was cancelled goes on from its checkpoint. Any other stays as it is."""
        with _in_its_state(find(service.backend, id)) as found:
            found.resume()
        return public(found.status())

    @router.delete("/{id}", status_code=204, name=f"delete_{kind}", summary=f"Delete a {kind} that has ended")
    def delete(service: Service, id: Id) -> None:
        with _in_its_state(find(service.backend, id)) as found:
            found.delete()


@contextmanager
def _in_its_state(found: Any) -> Iterator[Any]:
    """The request is sound, so what stands against it is the state of the job."""
    try:
        yield found
    except InputError as error:
        found.status()
        raise RefusalError(409, str(error)) from None
