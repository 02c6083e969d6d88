"""What a scenario changes about a problem's sites: their statuses, or which of them are open."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Column
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Problem, always_open, cost_to_close, has_status


def with_statuses(problem: Problem, statuses: Mapping[int, str]) -> Problem:
    """Give sites, by their rows, another status. One that was open already stays so only if it is fixed."""
    rows, sites = list(statuses), problem.depots
    status, already_open = sites.status.astype("T"), sites.already_open.copy()
    status[rows] = list(statuses.values())
    already_open[rows] &= status[rows] == "fixed"
    return _with(problem, status, already_open)


def with_depots(problem: Problem, ids: Sequence[str]) -> Problem:
    """Open exactly these depots. Raise `InfeasibleError` if the problem's own sites rule that out."""
    sites, rows = problem.depots, rows_of(ids, problem.depots.ids)
    if (rows < 0).any():
        raise InfeasibleError(f"it has no site {ids[int(rows.argmin())]}")
    is_chosen = np.zeros(len(sites), np.bool_)
    is_chosen[rows] = True
    for clashes, what in (
        (is_chosen & has_status(sites, "closed"), "closed"),
        (~is_chosen & always_open(sites), "open"),
    ):
        if clashes.any():
            raise InfeasibleError(f"its site {sites.ids[clashes.argmax()]} must stay {what}")
    return _with(problem, np.where(is_chosen, "fixed", "closed").astype("T"), sites.already_open)


def _with(problem: Problem, status: Column, already_open: Column) -> Problem:
    """A site that stands today costs something to close. So it stays `existing`, without a vehicle."""
    sites = problem.depots
    pays = (status == "closed") & (cost_to_close(sites) > 0)
    status[pays] = "existing"
    vehicles = np.where(pays, 0, sites.vehicles) if pays.any() else sites.vehicles
    return replace(
        problem, depots=replace(sites, status=status, already_open=already_open, vehicles=vehicles)
    )
