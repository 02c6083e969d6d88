"""`--roads`: puts a problem on an OpenStreetMap extract, or on the roads of an OSRM server."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Metric, Problem, road_spots
from depotwise_solver.roads.network import Roads
from depotwise_solver.roads.preparation import Progress, prepared
from depotwise_solver.roads.server import roads_at
from depotwise_solver.roads.survey import surveyed
from depotwise_solver.validation.rows import Locate, Rows

_MANY_PLACES = 10_000
_log = logging.getLogger(__name__)


def on_roads(
    problem: Problem, roads: str | os.PathLike[str], profile: str | os.PathLike[str] = "car"
) -> Problem:
    """Return the problem with distances in kilometres, and travel times in minutes, from real roads.

    `roads` is an OpenStreetMap extract, which is prepared on first use, or the URL of an OSRM server.
    `profile` is "car", "bicycle", "foot" or a Lua file. Coordinates must be (longitude, latitude).

    Raises:
        InputError: the extract or the profile is unfit, or the problem has a matrix or a speed.
    """
    return looked_up(problem, os.fspath(roads), os.fspath(profile), None)


def looked_up(problem: Problem, source: str, profile: str, locate: Locate | None) -> Problem:
    if problem.distances is not None or problem.speed is not None:
        raise InputError(
            "roads give the distances and the travel times, so leave out the matrix or the speed"
        )
    customers, depots = problem.customers, problem.depots
    Rows("customer", customers.ids, locate).require_places(customers.coordinates, True, customers.part)
    Rows("depot", depots.ids, locate).require_places(depots.coordinates, True)
    found, spots = _opened(source, profile), road_spots(problem)
    with _progress(f"Finding {len(spots):,} places on the roads") as progress:
        sites = spots[len(problem.customers) :]
        found = surveyed(found, spots, sites, progress if len(spots) >= _MANY_PLACES else lambda done: None)
    return replace(problem, metric=Metric.ROADS, roads=found, clock_times=True)


def _opened(source: str, profile: str) -> Roads:
    if re.match(r"[a-zA-Z][\w+.-]*://", source):
        return roads_at(source, profile)
    with _progress(f"Preparing the roads of {Path(source).name}, which is done once") as progress:
        return prepared(Path(source), profile, progress)


@contextmanager
def _progress(what: str) -> Iterator[Progress]:
    """From the first report on, a bar on a terminal, or else a line in the log for each fifth."""
    with ExitStack() as stack:
        shown: list[Progress] = []

        def report(done: float) -> None:
            if not shown:
                shown.append(stack.enter_context(_bar(what)) if sys.stderr.isatty() else _lines(what))
            shown[0](done)

        yield report


@contextmanager
def _bar(what: str) -> Iterator[Progress]:
    from rich import console, progress

    columns = *progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what.replace("[", r"\["), total=1)
        yield lambda done: bar.update(task, completed=done)


def _lines(what: str) -> Progress:
    told = set[int]()

    def report(done: float) -> None:
        if (fifths := int(5 * done)) not in told:
            told.add(fifths)
            _log.info("%s: %d%%", what, 20 * fifths)

    return report
