"""Proofs that a well-formed problem has no solution."""

import numpy as np

from depotwise_solver.arrays import Flags, Floats
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.figures import counted, figure
from depotwise_solver.model.problem import LOAD_TOLERANCE, Problem
from depotwise_solver.validation.reach import Reach
from depotwise_solver.validation.rows import Rows

_CUSTOMERS_NAMED = 20


def require_feasible(problem: Problem, customers: Rows) -> None:
    usable = _usable_depots(problem)
    _require_servable_customers(problem, usable, customers)
    _require_fleet(problem)
    _require_room(problem)


def _usable_depots(problem: Problem) -> Flags:
    depots, limit = problem.depots, problem.max_depots
    given = int(depots.already_open.sum())
    if limit is not None and given > limit:
        raise InfeasibleError(f"{given:,} depots are already open, over the limit of {limit:,}")
    usable = (depots.vehicles > 0) & (depots.already_open | (given != limit))
    if not usable.any():
        raise InfeasibleError(f"no depot{_under_limit(problem)} has a vehicle")
    return usable


def _require_servable_customers(problem: Problem, usable: Flags, customers: Rows) -> None:
    demand = problem.customers.demand
    largest_depot = problem.depots.capacity[usable].max()
    limit, what = problem.vehicle_capacity, "the vehicle capacity"
    if largest_depot < limit:
        limit, what = largest_depot, f"the largest depot capacity{_under_limit(problem)}"
    too_large = demand > limit * (1 + LOAD_TOLERANCE)
    reach = Reach(problem, usable)
    rows = np.union1d(np.flatnonzero(too_large), reach.unreachable(~too_large))
    faults = [
        f"{customers.name('demand', row)} has a demand of {figure(demand[row])}, "
        f"above {what}, {figure(limit)}"
        if too_large[row]
        else f"{customers.name('closes' if problem.has_times else 'ids', row)} {reach.reason(row)}"
        for row in rows[:_CUSTOMERS_NAMED].tolist()
    ]
    if len(rows) > len(faults):
        faults.append(f"and {len(rows) - len(faults):,} more")
    if len(rows) > 1:
        faults.insert(0, f"{'' if reach.saw_all else 'at least '}{len(rows):,} customers cannot be served:")
    if faults:
        raise InfeasibleError("\n  ".join(faults))


def _require_fleet(problem: Problem) -> None:
    demand, capacity = problem.customers.demand, problem.vehicle_capacity
    vehicles = _most_in_all(problem, problem.depots.vehicles)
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


def _require_room(problem: Problem) -> None:
    demand, depots = problem.customers.demand.sum(), problem.depots
    sendable = np.minimum(depots.capacity, depots.vehicles * problem.vehicle_capacity)
    for by_depot, what in (
        (depots.capacity, "the total depot capacity"),
        (sendable, "the total of each depot's capacity or its vehicles', whichever is less,"),
    ):
        if demand > (room := _most_in_all(problem, by_depot)) * (1 + LOAD_TOLERANCE):
            limited = f"{what}{_under_limit(problem)}".removesuffix(",")
            raise InfeasibleError(f"the total demand is {figure(demand)}, above {limited}, {figure(room)}")


def _most_in_all(problem: Problem, by_depot: Floats) -> float:
    """The sum over the depots already open, and the largest others that may be opened with them."""
    if problem.max_depots is None:
        return float(by_depot.sum())
    given = problem.depots.already_open
    others = np.sort(by_depot[~given])[::-1][: int(problem.max_depots) - int(given.sum())]
    return float(by_depot[given].sum() + others.sum())


def _under_limit(problem: Problem) -> str:
    limit = problem.max_depots
    return f" that the limit of {limit:,} allows" if limit is not None and limit < len(problem.depots) else ""
