"""Proofs that a well-formed problem has no solution."""

import numpy as np

from depotwise_solver.arrays import Flags, Floats
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.figures import counted, figure
from depotwise_solver.model.ids import SiteLists, numbered
from depotwise_solver.model.problem import (
    Problem,
    always_open,
    has_fleet_rules,
    has_groups,
    has_site_rules,
    has_statuses,
)
from depotwise_solver.tolerances import LOAD_TOLERANCE
from depotwise_solver.validation.access import SiteAccess
from depotwise_solver.validation.reach import Reach
from depotwise_solver.validation.rows import Rows
from depotwise_solver.validation.sites import (
    available_sites,
    in_periods,
    most_carried,
    require_consistent_sites,
)
from depotwise_solver.validation.vehicles import (
    first_of_each,
    has_vehicles,
    require_large_fleet,
    require_servable_orders,
)

_CUSTOMERS_NAMED = 20


def require_feasible(problem: Problem, lists: SiteLists, customers: Rows, depots: Rows) -> None:
    available = available_sites(problem, depots)
    usable = _usable_depots(problem, available)
    access = SiteAccess(problem, lists, usable)
    is_due = np.isinf(problem.customers.skip_cost) & (not problem.allow_unserved)
    if has_fleet_rules(problem):
        require_servable_orders(problem, usable, np.flatnonzero(is_due), customers)
    else:
        _require_servable_customers(problem, usable, access, customers)
    require_consistent_sites(problem, access, usable, is_due, depots)
    if not has_fleet_rules(problem):
        _require_fleet(problem, available)
    elif is_due.any():
        require_large_fleet(problem, usable, np.flatnonzero(is_due))
    _require_room(
        problem,
        available & has_vehicles(problem) if problem.vehicles else available,
        problem.customers.demand[is_due].sum() * problem.periods,
    )


def _usable_depots(problem: Problem, available: Flags) -> Flags:
    given = always_open(problem.depots)
    usable = available & has_vehicles(problem) & (given | (int(given.sum()) != problem.max_depots))
    if not usable.any():
        raise InfeasibleError(f"no depot{_under_limit(problem)} has a vehicle")
    return usable


def _require_servable_customers(problem: Problem, usable: Flags, access: SiteAccess, customers: Rows) -> None:
    demand = problem.customers.demand
    largest_depot = problem.depots.capacity[usable].max() / problem.periods
    limit, what = problem.vehicle_capacity, "the vehicle capacity"
    if largest_depot < limit:
        limit, what = largest_depot, f"the largest depot capacity{_under_limit(problem)}"
        what += "" if problem.periods == 1 else " for one period"
    too_large = demand > limit * (1 + LOAD_TOLERANCE)
    reach = Reach(problem, usable, access)
    rows = np.union1d(np.flatnonzero(too_large), reach.unreachable(~too_large))
    rows = rows[first_of_each(problem, rows)]
    faults = [
        f"{customers.name('demand', row)} has a demand of {figure(demand[row])}, "
        f"above {what}, {figure(limit)}"
        if too_large[row]
        else f"{customers.name(reach.field(row), row)} {reach.reason(row)}"
        for row in rows[:_CUSTOMERS_NAMED].tolist()
    ]
    if len(rows) > len(faults):
        faults.append(f"and {len(rows) - len(faults):,} more")
    if len(rows) > 1:
        faults.insert(0, f"{'' if reach.saw_all else 'at least '}{len(rows):,} customers cannot be served:")
    if demand.max() > problem.vehicle_capacity * (1 + LOAD_TOLERANCE):
        faults[-1] += "; --split would serve a large demand in several trips"
    if faults:
        raise InfeasibleError("\n  ".join(faults))


def _require_fleet(problem: Problem, available: Flags) -> None:
    demand, capacity = problem.customers.demand, problem.vehicle_capacity
    vehicles = _most_in_all(problem, problem.depots.vehicles, available)
    fleet = f"the fleet{_under_limit(problem)}"
    if demand.sum() > vehicles * capacity * (1 + LOAD_TOLERANCE):
        raise InfeasibleError(
            f"the total demand is {figure(demand.sum())}, but {fleet} carries at most "
            f"{figure(vehicles * capacity)}: {counted(vehicles, 'vehicle')} of capacity {figure(capacity)}"
        )
    if (loners := np.count_nonzero(2 * demand > capacity * (1 + LOAD_TOLERANCE))) > vehicles:
        raise InfeasibleError(
            f"{loners:,} customers each fill over half of the vehicle capacity of {figure(capacity)}, "
            f"but {fleet} has {counted(vehicles, 'vehicle')}"
        )


def _require_room(problem: Problem, available: Flags, demand: float) -> None:
    depots = problem.depots
    sendable = np.minimum(depots.capacity, depots.vehicles * most_carried(problem) * problem.periods)
    for by_depot, what in (
        (depots.capacity, "the total depot capacity"),
        (sendable, "the total of each depot's capacity or its vehicles', whichever is less,"),
    ):
        if demand > (room := _most_in_all(problem, by_depot, available)) * (1 + LOAD_TOLERANCE):
            limited = f"{what}{_under_limit(problem)}".removesuffix(",")
            raise InfeasibleError(
                f"the total demand is {figure(demand)}{in_periods(problem)}, above {limited}, {figure(room)}"
            )


def _most_in_all(problem: Problem, by_depot: Floats, available: Flags) -> float:
    """The sum over the depots that must be open, and the largest others that may be opened with them."""
    given = always_open(problem.depots)
    others = by_depot[available & ~given]
    if has_groups(problem):
        group = numbered(problem.depots.group)[0][available & ~given]
        largest = np.zeros(group.max(initial=0) + 1)
        np.maximum.at(largest, group[group >= 0], others[group >= 0])
        others = np.append(others[group < 0], largest)
    if problem.max_depots is not None:
        others = np.sort(others)[::-1][: int(problem.max_depots) - int(given.sum())]
    return float(by_depot[given].sum() + others.sum())


def _under_limit(problem: Problem) -> str:
    limit = problem.max_depots
    if limit is not None and limit < len(problem.depots):
        return f" that the limit of {limit:,} allows"
    return " that the rules for sites allow" if has_statuses(problem) or has_site_rules(problem) else ""
