"""What the routes share."""

import shutil
import tempfile
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from anyio import CancelScope, to_thread
from fastapi import Depends, Request
from fastapi import Path as InPath

from depotwise.server.policy import Policy
from depotwise.server.refusals import RefusalError
from depotwise.server.work.backend import Backend
from depotwise.server.work.pool import Pool
from depotwise_solver.ranges import LARGEST_WHOLE


@dataclass
class Seats:
    """Counts the requests of one kind that are under way. Only the event loop uses it."""

    what: str
    taken: int = 0

    @contextmanager
    def one_of(self, most: int) -> Iterator[None]:
        if self.taken >= most:
            raise RefusalError(429, f"this server has its limit of {most:,} {self.what}; try again shortly")
        self.taken += 1
        try:
            yield
        finally:
            self.taken -= 1


@dataclass
class Parts:
    policy: Policy
    backend: Backend
    pool: Pool
    stopping: threading.Event = field(default_factory=threading.Event)
    streams: Seats = field(default_factory=lambda: Seats("event streams"))
    transfers: Seats = field(default_factory=lambda: Seats("uploads and downloads"))


async def _service(request: Request) -> Parts:
    return request.app.state.service


Service = Annotated[Parts, Depends(_service)]


async def _folder(service: Service) -> AsyncIterator[Path]:
    with service.transfers.one_of(service.policy.limits.streams):
        # A system may clear away old temporary folders under a server that runs for weeks.
        service.pool.scratch.mkdir(mode=0o700, exist_ok=True)
        folder = Path(tempfile.mkdtemp(dir=service.pool.scratch))
        try:
            yield folder
        finally:
            with CancelScope(shield=True):
                await to_thread.run_sync(shutil.rmtree, folder, True)


Folder = Annotated[Path, Depends(_folder)]
"""An empty folder, which lasts until the reply has been sent."""
Id = Annotated[int, InPath(ge=1, le=LARGEST_WHOLE, examples=[1])]
