"""Shows progress on standard error: a bar on a terminal, and a line now and then elsewhere."""

import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from depotwise.figures import amount, duration
from depotwise_db import JobState, JobStatus, StudyStatus

_LEAST_PROGRESS_FOR_AN_ESTIMATE = 0.05
_SECONDS_BETWEEN_PHASES = 2
_SECONDS_BETWEEN_LINES = 15

Status = JobStatus | StudyStatus

_log = logging.getLogger(__name__)


@contextmanager
def progress_display() -> Iterator[Callable[[Status], None]]:
    """Yield the function to call with each new status."""
    if not sys.stderr.isatty():
        yield PlainLines().show
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TaskProgressColumn(),
        TextColumn("{task.fields[outlook]}", markup=False),
    )
    console = Console(stderr=True)
    if not console.is_interactive:
        yield PlainLines().show
        return
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        task = bar.add_task("", total=1, outlook="")
        yield lambda now: bar.update(
            task, description=activity(now), completed=now.progress, outlook=outlook(now)
        )


class PlainLines:
    """Progress for a log: a line soon after the activity changes, and few lines otherwise."""

    def __init__(self) -> None:
        self._began, self._shown_at, self._shown = time.monotonic(), -math.inf, ""

    def show(self, status: Status) -> None:
        now, doing = time.monotonic(), activity(status)
        least = _SECONDS_BETWEEN_LINES if doing == self._shown else _SECONDS_BETWEEN_PHASES
        if not status.state.ended and now - self._shown_at >= max(least, (now - self._began) / 20):
            self._shown_at, self._shown = now, doing
            parts = (f"{title(status)}: {doing}", f"{status.progress:.0%}", outlook(status))
            _log.info(", ".join(filter(None, parts)))


def title(status: Status) -> str:
    return f"{'Job' if isinstance(status, JobStatus) else 'Study'} {status.id}"


def activity(status: Status) -> str:
    if status.waiting_for:
        return f"waiting for {awaited(status)}"
    return status.phase if status.state is JobState.RUNNING and status.phase else str(status.state)


def awaited(status: Status) -> str:
    if status.waiting_for == "kernels":
        return f"a worker to get ready for {status.method}"
    return f"a {status.waiting_for}" if status.waiting_for else ""


def outlook(status: Status) -> str:
    """What has been found and the time left, as far as they are known."""
    if isinstance(status, StudyStatus):
        found = f"{status.solved} of {status.scenarios} scenarios have routes"
    else:
        found = "" if status.best_cost is None else f"best cost {amount(status.best_cost)}"
    return ", ".join(filter(None, (found, _time_left(status))))


def _time_left(status: Status) -> str:
    if status.state is not JobState.RUNNING:
        return ""
    if status.seconds_left is not None:
        return f"{duration(status.seconds_left)} left"
    if status.progress < _LEAST_PROGRESS_FOR_AN_ESTIMATE:
        return ""
    return f"about {duration(status.seconds_elapsed * (1 / status.progress - 1))} left"
