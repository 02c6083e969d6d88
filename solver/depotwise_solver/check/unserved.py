"""Says why a customer is on no route: what rules out each vehicle, or else what the plan had to weigh."""

from collections.abc import Callable, Iterator

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.check.days import Days
from depotwise_solver.check.travel import travel, travel_time
from depotwise_solver.figures import figure
from depotwise_solver.model import columns
from depotwise_solver.model.ids import SiteLists, numbered
from depotwise_solver.model.problem import Problem, has_status, vehicles_of
from depotwise_solver.model.solution import Unserved
from depotwise_solver.model.vehicles import ANY_DEPOT, home_rows, skill_set
from depotwise_solver.roads.network import STRANDED, spots_at
from depotwise_solver.tolerances import LOAD_TOLERANCE, RADIUS_TOLERANCE, TIME_TOLERANCE

OBSTACLES = (
    ("ids", "has no vehicle: none stands at a depot that may open"),
    ("skills", "needs the skills {skills}, and no vehicle has them all"),
    ("demand", "has a load ({load}) that is too large for every vehicle{skilled}"),
    ("coordinates", "has no depot with a suitable vehicle that may serve it and can hold its demand"),
    ("coordinates", "is too far for a direct round trip within the range of any suitable vehicle"),
    ("closes", "is reached after its window closes, even by a direct trip of any suitable vehicle"),
    ("closes", "takes too long for the hours of any suitable vehicle and its depot, even on a direct trip"),
)
"""In the order in which they are tested: the field to blame, and words that follow "customer 7"."""
BY_RANGE, NO_OBSTACLE = 4, len(OBSTACLES)
_PAIRS_AT_ONCE = 2**18

Bound = Callable[[Ints, Floats, Floats], tuple[Floats, Floats]]
"""Lowers the direct legs to some customers and back to the least that any way takes."""


class Obstacles:
    """Tries customers on trips of their own, with each vehicle from each of its usable depots."""

    def __init__(self, problem: Problem, usable: Flags, bounds: tuple[Bound, Bound] | None = None) -> None:
        """`bounds` are for distances and for times."""
        self._problem, self._table, self._bounds = problem, vehicles_of(problem), bounds
        homes, sites = home_rows(self._table, problem.depots.ids), np.flatnonzero(usable)
        self._sites = [sites if home == ANY_DEPOT else sites[sites == home] for home in homes.tolist()]
        self._list_of, texts = numbered(problem.customers.skills)
        self._needs = [*map(skill_set, texts), frozenset[str]()]
        self._allowed = SiteLists.of(problem.customers.allowed_depots, problem.depots.ids)

    def of(self, customers: Ints, among: Flags | None = None) -> Ints:
        """By customer, the obstacle of the vehicle that gets furthest, of the rows `among` or of all."""
        furthest, is_usable = np.zeros(len(customers), np.int64), self._table.count > 0
        for row in np.flatnonzero(is_usable if among is None else is_usable & among).tolist():
            has, sites = skill_set(self._table.skills[row]), self._sites[row]
            is_skilled = np.array([needs <= has for needs in self._needs])
            pending = np.flatnonzero(furthest < NO_OBSTACLE)
            while len(sites) and len(pending):
                tried, sites = np.split(sites, [1 + _PAIRS_AT_ONCE // len(pending)])
                passed = np.ones((len(pending), len(tried)), np.bool_)
                for step, passes in enumerate(
                    self._tests(customers[pending, None], row, tried, is_skilled), 1
                ):
                    passed &= passes
                    furthest[pending] = np.maximum(furthest[pending], step * passed.any(axis=1))
                    if step == 3:
                        is_carried = passed.any(axis=1)
                pending = pending[is_carried & (furthest[pending] < NO_OBSTACLE)]
        return furthest

    def words(self, customer: int, obstacle: int) -> str:
        orders = self._problem.customers
        loads = {"demand": orders.demand, "pickup": orders.pickup, **orders.loads}
        return OBSTACLES[obstacle][1].format(
            skills=orders.skills[customer],
            load=", ".join(
                f"{name} {figure(each[customer])}" for name, each in loads.items() if each[customer]
            ),
            skilled=" with its skills" if orders.skills[customer] else "",
        )

    def _tests(self, rows: Ints, row: int, sites: Ints, is_skilled: Flags) -> Iterator[Flags | bool]:
        """One for each obstacle, by customer and site."""
        problem, table, orders, depots = (
            self._problem,
            self._table,
            self._problem.customers,
            self._problem.depots,
        )
        yield True
        yield is_skilled[self._list_of[rows]]
        margin = 1 + LOAD_TOLERANCE
        fits = np.maximum(orders.demand[rows], orders.pickup[rows]) <= table.capacity[row] * margin
        for name, load in orders.loads.items():
            fits &= load[rows] <= table.capacities[name][row] * margin
        yield fits
        homes = len(orders) + sites
        out, back = travel(problem, homes, rows), travel(problem, rows, homes)
        has_room = orders.demand[rows] * problem.periods <= depots.capacity[sites] * margin
        yield has_room & (out <= depots.radius[sites] * (1 + RADIUS_TOLERANCE)) & self._is_listed(rows, sites)
        if self._bounds:
            out, back = self._bounds[0](rows, out, back)
        yield np.isfinite(out + back) & (out + back <= table.max_distance[row] * (1 + RADIUS_TOLERANCE))
        if not problem.has_times:
            yield from (True, True)
            return
        out, back = travel_time(problem, homes, rows), travel_time(problem, rows, homes)
        if self._bounds:
            out, back = self._bounds[1](rows, out, back)
        # A pair without a way has failed already.
        out, back = (np.nan_to_num(each, posinf=0) / table.speed_factor[row] for each in (out, back))
        arrival = np.maximum(np.maximum(depots.opens[sites], table.opens[row]), orders.release[rows]) + out
        yield arrival <= orders.closes[rows] + TIME_TOLERANCE
        rest = orders.service_time[rows] + back
        late = (
            np.maximum(arrival, orders.opens[rows])
            + rest
            - np.minimum(depots.closes[sites], table.closes[row])
        )
        yield (
            np.maximum(late, out + rest - min(table.max_duration[row], problem.max_duration))
            <= TIME_TOLERANCE
        )

    def _is_listed(self, rows: Ints, sites: Ints) -> Flags:
        allowed, count = self._allowed, len(self._problem.depots)
        lists = allowed.list_of[rows].astype(np.int64)
        return (lists < 0) | np.isin(lists * count + sites, allowed.lists * count + allowed.sites)


def _stranded(problem: Problem, rows: Ints) -> dict[int, str]:
    """By position in `rows`, why no vehicle can drive to a customer and back."""
    if problem.roads is None or (survey := problem.roads.survey) is None:
        return {}
    spots = spots_at(problem.customers.coordinates[rows])
    found = np.flatnonzero(survey.parts[survey.rows(spots)] == STRANDED)
    return {index: survey.reasons[int(spots[index])] for index in found.tolist()}


def unserved_table(problem: Problem, rows: Ints, days: Days) -> Unserved:
    """The customers of these rows, each with a reason that holds for the plan of these days."""
    obstacles = Obstacles(problem, ~has_status(problem.depots, "closed") & (problem.depots.vehicles > 0))
    found, skip_costs = obstacles.of(rows), problem.customers.skip_cost[rows]
    is_idle = np.bincount(days.rows, minlength=len(days.table)) < days.table.count
    has_idle = obstacles.of(rows, among=is_idle) == NO_OBSTACLE

    stranded = _stranded(problem, rows)

    def reason(index: int) -> str:
        if index in stranded:
            return f"It {stranded[index]}."
        if found[index] < NO_OBSTACLE:
            return f"It {obstacles.words(rows[index], found[index])}."
        if np.isfinite(cost := skip_costs[index]):
            return f"The search found no way to serve it for less than its skip cost of {figure(cost)}."
        if has_idle[index]:
            return "The search found no way to add it within the limits of the depots and their vehicles."
        return "Every vehicle that could serve it is in use, and the search found no room or time on them."

    return Unserved(
        customers=problem.customers.ids[rows],
        reasons=columns.words([reason(index) for index in range(len(rows))], len(rows), "the reasons"),
        costs=np.nan_to_num(skip_costs, posinf=0) * problem.periods,
        rows=rows,
    )
