"""What the search minimises: the true cost, and penalties for the limits that it breaks."""

from typing import Any

from depotwise_solver.kernels.compiling import step

DEAREST = 2.0**43
"""Higher penalties count as this one, so that they fit in a position."""

BREACH = DEAREST / 2
"""The penalty for a breach of a site's rules (see `hooks.sites`), which is far above any cost."""

LEFT_OUT = BREACH / 4
"""That for an unserved customer without a skip cost."""


@step
def penalised_cost(totals: Any, penalties: Any) -> float:
    excess = penalties.vehicle * totals.vehicle_excess + penalties.depot * totals.depot_excess
    excess += penalties.time * totals.lateness + penalties.fleet * totals.fleet_excess
    excess += BREACH * totals.breaches + LEFT_OUT * totals.left_out
    return totals.travel + totals.fixed_cost + excess + penalties.fill * totals.fill


@step
def added_excess(room: int, added: int) -> int:
    """How much further a limit with this much room is exceeded."""
    return max(added - room, 0) - max(-room, 0)
