"""The processes that read uploads and write results.

In a thread, parsing would hold Python's lock and stall every other request. Small files go to processes
that stay. A large one gets a process of its own, which gives its memory back by ending.
"""

import asyncio
import logging
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from depotwise.endpoints import Endpoints
from depotwise.server.policy import Limits, Offers
from depotwise.server.refusals import RefusalError, refusal_for
from depotwise.server.work.backend import Backend
from depotwise.server.work.sources import masked
from depotwise.stack import Stack

_SMALL_AT_ONCE, _LARGE_AT_ONCE = 3, 2
_LOADED_AHEAD = "depotwise.server.work.submitting", "depotwise.formats.planner.assembly"

_setup: tuple[str, Limits, Offers]


class Pool:
    def __init__(self, database_url: str, limits: Limits, offers: Offers) -> None:
        self.scratch = Path(tempfile.mkdtemp(prefix="depotwise-serve-")).resolve()
        self._arguments = self.scratch, (database_url, limits, offers)
        self._large = asyncio.Semaphore(_LARGE_AT_ONCE)
        self._small = self._processes(_SMALL_AT_ONCE)
        self._small.submit(int)

    async def run(self, work: Callable[..., Any], folder: Path, *arguments: Any, is_large: bool) -> Any:
        """Return `work(backend, *arguments)`. Neither that nor a refusal shows the request's `folder`."""
        call = work, folder, arguments
        try:
            if not is_large:
                return await asyncio.wrap_future(self._submit_small(call))
            async with self._large:
                own = self._processes(1)
                try:
                    return await asyncio.wrap_future(own.submit(_call, *call))
                finally:
                    own.shutdown(wait=False)
        except BrokenProcessPool:
            cause = "the process that worked on this request ended, perhaps for lack of memory; try again"
            raise RefusalError(503, cause) from None

    def close(self) -> None:
        for process in multiprocessing.active_children():
            process.kill()
        self._small.shutdown(cancel_futures=True)
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _submit_small(self, call: tuple[Any, ...]) -> Future[Any]:
        try:
            return self._small.submit(_call, *call)
        except BrokenProcessPool:
            self._small = self._processes(_SMALL_AT_ONCE)
            return self._small.submit(_call, *call)

    def _processes(self, count: int) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _begin, self._arguments)


def _begin(scratch: Path, setup: tuple[str, Limits, Offers]) -> None:
    global _setup
    _setup = setup
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What reading has to say belongs in the reply, and not in the server's log.
    logging.getLogger("depotwise.formats").addHandler(logging.NullHandler())
    threading.Thread(target=_end_with_the_server, args=[scratch], daemon=True).start()
    for module in _LOADED_AHEAD:
        import_module(module)


def _end_with_the_server(scratch: Path) -> None:
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


@cache
def _backend() -> Backend:
    return Backend(Stack(Endpoints(_setup[0])), *_setup)


def _call(work: Callable[..., Any], folder: Path, arguments: tuple[Any, ...]) -> Any:
    offers = _setup[2]
    try:
        return masked(work(_backend(), *arguments), folder, offers)
    except Exception as error:
        if (refusal := refusal_for(error)).status == 500:
            raise
        raise RefusalError(
            refusal.status, *masked([refusal.detail, refusal.members], folder, offers)
        ) from None
