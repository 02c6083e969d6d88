"""Warns of money that is read, and then left out of the cost."""

import numpy as np

from depotwise.figures import listed_ids
from depotwise.formats.options import Options
from depotwise.formats.report import warn
from depotwise_solver.figures import figure
from depotwise_solver.model.problem import Depots


def warn_of_free_depots(depots: Depots, origin: str, source: str, options: Options) -> None:
    """`source` says where the costs are written, such as a column's header."""
    rows = np.flatnonzero(depots.already_open & (depots.opening_cost > 0))
    if len(rows) == 0:
        return
    remedy = "give --column already_open=" if options.already_open is None else "leave out --already-open"
    warn(
        f"{origin}: the {figure(depots.opening_cost[rows].sum())} of {source} is left out of the cost, since "
        f"sites that are already open are free: {listed_ids(depots.ids[rows])}. To make them candidates, "
        f"which pay if they are used, {remedy}"
    )
