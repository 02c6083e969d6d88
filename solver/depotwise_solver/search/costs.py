"""What the search minimises: the true cost, and penalties for the limits that it breaks."""

from typing import Any

from depotwise_solver.kernels.compiling import step


@step
def penalised_cost(totals: Any, penalties: Any) -> float:
    excess = penalties.vehicle * totals.vehicle_excess + penalties.depot * totals.depot_excess
    excess += penalties.time * totals.lateness + penalties.fleet * totals.fleet_excess
    return totals.travel + totals.fixed_cost + excess + penalties.fill * totals.fill


@step
def added_excess(room: int, added: int) -> int:
    return max(added - room, 0) - max(-room, 0)


@step
def added_fill(room: int, added: int) -> float:
    """A route's fill is capacity^2 - room^2, so the sum falls as spare room gathers in few routes."""
    before, after = float(max(room, 0)), float(max(room - added, 0))
    return (before - after) * (before + after)


@step
def depot_penalty(depot: Any, added: int, penalties: Any) -> float:
    return penalties.depot * added_excess(depot.room, added)
