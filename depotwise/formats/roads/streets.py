"""`--roads`: puts a problem on an OpenStreetMap extract, or on the roads of an OSRM server."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from depotwise.formats.options import Options
from depotwise.formats.report import MOST_SHOWN, Report, warn
from depotwise_solver.arrays import Ints
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted
from depotwise_solver.model.problem import Depots, Metric, Problem, Table, road_spots, taken
from depotwise_solver.model.skipped_row import SkippedRow
from depotwise_solver.roads.network import Roads
from depotwise_solver.roads.preparation import Progress, prepared
from depotwise_solver.roads.server import roads_at
from depotwise_solver.roads.survey import surveyed
from depotwise_solver.validation.rows import Kind, Locate, Rows
from depotwise_solver.validation.travel import places_off_roads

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
    return _looked_up(problem, os.fspath(roads), os.fspath(profile), None)


def with_streets(
    problem: Problem, locate: Locate, options: Options, report: Report
) -> tuple[Problem, Locate]:
    """Apply `--roads`, and with `--skip-bad-rows` leave out the places that cannot be driven to."""
    problem = _looked_up(problem, os.fspath(options.roads), os.fspath(options.profile or "car"), locate)
    assert problem.roads is not None
    report.note(
        f"Distances and travel times from {problem.roads.name}, by the profile {problem.roads.profile}"
    )
    lost, idle = places_off_roads(problem)
    if not (options.skip_bad_rows and (lost or idle)):
        return problem, locate
    is_own_site = problem.depots.ids is problem.customers.ids
    skipped: list[SkippedRow] = []
    customers, own_rows = _without(problem.customers, "customer", lost, locate, skipped)
    if is_own_site:
        sites, site_rows = Depots.at(customers, 0.0), own_rows
    else:
        # A site at a customer who is left out is now named too.
        idle = (
            lost
            if problem.depots_at_customers
            else places_off_roads(replace(problem, customers=customers))[1]
        )
        sites, site_rows = _without(problem.depots, "depot", idle, locate, skipped)
    warn("\n  ".join([f"skipped {counted(len(skipped), 'place')} off the roads:", *map(str, skipped)]))

    def locate_kept(kind: Kind, field: str, row: int) -> str:
        rows = {"customer": own_rows, "depot": site_rows}.get(kind)
        return locate(kind, field, row if rows is None else rows[row])

    skipped_rows = (*problem.skipped_rows, *skipped)
    return replace(problem, customers=customers, depots=sites, skipped_rows=skipped_rows), locate_kept


def _without(
    table: Table, kind: Kind, reasons: dict[int, str], locate: Locate, skipped: list[SkippedRow]
) -> tuple[Table, Ints]:
    """The other rows and their numbers. These are added to `skipped`."""
    own: list[SkippedRow] = [
        SkippedRow(kind, str(table.ids[row]), locate(kind, "coordinates", row), f"it {reason}")
        for row, reason in reasons.items()
    ]
    if len(own) == len(table):
        raise InputError("\n  ".join([f"no {kind} can be driven to and from:", *map(str, own[:MOST_SHOWN])]))
    rows = np.delete(np.arange(len(table)), list(reasons))
    skipped += own
    return taken(table, rows), rows


def _looked_up(problem: Problem, source: str, profile: str, locate: Locate | None) -> Problem:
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
