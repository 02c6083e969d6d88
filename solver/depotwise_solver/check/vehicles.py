"""A vehicle exists, stays at its depot, has its customers' skills, and keeps the limits on its day."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.figures import counted, figure
from depotwise_solver.model.ids import numbered
from depotwise_solver.model.problem import has_skills
from depotwise_solver.model.vehicles import ANY_DEPOT, home_rows, skill_set
from depotwise_solver.tolerances import RADIUS_TOLERANCE


def faults(case: Case, lengths: Floats) -> Iterator[Fault]:
    if has_skills(case.problem):
        yield from _skills(case)
    if case.problem.vehicles is not None:
        yield from _types(case)
        yield from _limits(case, lengths)


def _types(case: Case) -> Iterator[Fault]:
    days, depots, table = case.days, case.routes.depots, case.days.table
    yield from case.each(
        days.is_untyped,
        lambda day: case.route_fault(days.firsts[day], "has no vehicle type that the problem knows"),
        "routes have no known vehicle type",
    )
    homes = home_rows(table, case.problem.depots.ids)[days.route_rows]
    homes = np.where(homes == ANY_DEPOT, depots[days.firsts][days.of_route], homes)

    def away(route: int) -> Fault:
        home = case.problem.depots.ids[homes[route]]
        return case.route_fault(route, f"leaves {case.depot_of(route)}, but its vehicle is of depot {home}")

    yield from case.each(
        (homes != depots) & ~days.is_untyped[days.of_route], away, "routes have the wrong depot"
    )
    used = np.bincount(days.rows[~days.is_untyped], minlength=len(table))

    def too_many(row: int) -> Fault:
        where = f" at depot {table.depot[row]}" if table.depot[row] else ""
        vehicles = f"{counted(used[row], 'vehicle')} of type {table.type[row]}{where}"
        return Fault(f"the routes need {vehicles}, but the fleet has {figure(table.count[row])}")

    yield from case.each(used > table.count, too_many, "types have too few vehicles")


def _limits(case: Case, lengths: Floats) -> Iterator[Fault]:
    days, table = case.days, case.days.table
    for amounts, limits, what in (
        (days.total(np.ones(len(lengths))), table.max_trips, "runs {} trips"),
        (days.total(case.routes.sizes), table.max_stops, "makes {} stops"),
        (days.total(lengths), table.max_distance, "drives a distance of {}"),
    ):
        yield from _within(case, amounts, limits[days.rows], what)


def _within(case: Case, amounts: Floats, limits: Floats, what: str) -> Iterator[Fault]:
    def beyond(day: int) -> Fault:
        return case.day_fault(
            day, f"{what.format(figure(amounts[day]))}, over its limit of {figure(limits[day])}"
        )

    return case.each(amounts > limits * (1 + RADIUS_TOLERANCE), beyond, "vehicles go over such a limit")


def _skills(case: Case) -> Iterator[Fault]:
    table, (list_of, texts) = case.days.table, numbered(case.problem.customers.skills)
    rows, lists = np.repeat(case.days.route_rows, case.routes.sizes), list_of[case.routes.customers]
    pairs, pair_of = np.unique((lists + 1).astype(np.int64) * len(table) + rows, return_inverse=True)
    missing = [
        skill_set(["", *texts][number]) - skill_set(table.skills[row])
        for number, row in (divmod(pair, len(table)) for pair in pairs.tolist())
    ]

    def unskilled(stop: int) -> Fault:
        lacking = ", ".join(sorted(missing[pair_of[stop]]))
        return case.stop_fault(stop, f"serves {case.customer_at(stop)}, but its vehicle lacks {lacking}")

    is_lacking = np.array([bool(each) for each in missing], np.bool_)
    return case.each(is_lacking[pair_of], unskilled, "customers need skills that their vehicles lack")
