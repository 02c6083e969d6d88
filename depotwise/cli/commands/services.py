"""The commands that run until they are stopped."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from depotwise.cli.interrupts import Terminated
from depotwise.cli.service_logs import LogOptions
from depotwise.cores import usable_cores
from depotwise_solver.ranges import WORKERS

if TYPE_CHECKING:
    from depotwise.stack import Stack

_SECONDS_BETWEEN_CHECKS = 0.1

Attached = Annotated[bool, typer.Option("--attached", hidden=True)]

_log = logging.getLogger(__name__)


def up(
    logs: LogOptions,
    workers: Annotated[
        int | None,
        typer.Option(
            min=0, max=WORKERS.most, metavar="N", show_default="one per core", help="Workers to start."
        ),
    ] = None,
    no_scheduler: Annotated[bool, typer.Option("--no-scheduler", help="Start no scheduler.")] = False,
) -> None:
    """Run the servers, a scheduler and workers, until Ctrl-C."""
    from depotwise.endpoints import Endpoints
    from depotwise.stack import Stack
    from depotwise_db import hide_password

    endpoints = Endpoints()
    with logs.applied(quiet=True), suppress(Terminated), closing(Stack(endpoints, workers)) as stack:
        variables = endpoints.variables()
        if not no_scheduler:
            stack.start_scheduler(*logs.arguments())
        if workers != 0:
            stack.start_worker(*logs.arguments())
        while not stack.is_ready():
            _watch_over(stack)
        print("\n".join(f"{name}={hide_password(url)}" for name, url in variables.items()), flush=True)
        _log.info("Ready for jobs. Ctrl-C stops it.")
        while True:
            _watch_over(stack)


def scheduler(logs: LogOptions, attached: Attached = False) -> None:
    """Run a scheduler, which splits jobs into tasks and merges their results."""
    with _service(logs, attached) as (database_url, broker_url):
        from depotwise_scheduler.main import run_scheduler

        run_scheduler(database_url, broker_url)
    # Python's own exit would take the libraries down under the jobs' threads, which may still be merging.
    os._exit(0)


def worker(
    logs: LogOptions,
    concurrency: Annotated[
        int | None,
        typer.Option(
            min=1, max=WORKERS.most, metavar="N", show_default="one per core", help="Tasks to run at once."
        ),
    ] = None,
    kernels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            show_default="auto",
            help="Compile this method, or a part such as auto/timed, before taking work. May repeat.",
        ),
    ] = None,
    attached: Attached = False,
) -> None:
    """Run a worker, which takes tasks from the queue."""
    with _service(logs, attached) as (database_url, broker_url):
        from depotwise_worker.main import run_worker

        run_worker(database_url, broker_url, concurrency or usable_cores(), kernels)


@contextmanager
def _service(logs: LogOptions, attached: bool) -> Iterator[tuple[str, str]]:
    from depotwise.child import stop_when_orphaned
    from depotwise.endpoints import Endpoints

    if attached:
        stop_when_orphaned()
    with logs.applied(quiet=attached), suppress(Terminated), closing(Endpoints()) as endpoints:
        yield endpoints.database_url, endpoints.broker_url


def _watch_over(stack: "Stack") -> None:
    time.sleep(_SECONDS_BETWEEN_CHECKS)
    stack.revive()


COMMANDS = (up, scheduler, worker)
