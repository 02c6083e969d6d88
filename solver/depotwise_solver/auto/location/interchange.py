"""Local search for the uncapacitated facility-location problem, on a small dense matrix."""

import numpy as np
from scipy import sparse

from depotwise_solver.arrays import Flags, Floats

_MOST_STEPS = 200
_ATTEMPTS = 3
"""Closings that are tried although they leave customers out, before the search gives up."""


def interchange(cost: Floats, opening_costs: Floats, is_open: Flags) -> Flags:
    """Open, close and exchange sites for as long as that pays. `cost` is by customer and site.

    An infinite cost is avoided at any price, and infinite `opening_costs` ask for the fewest sites.
    """
    travel = np.where(np.isinf(cost), 0, cost).max(axis=1).sum() or 1.0
    opening_costs = np.where(np.isinf(opening_costs), 2 * travel, opening_costs)
    cost = np.minimum(cost, 4 * travel + 2 * opening_costs.max())
    is_open, failures = _descend(cost, opening_costs, is_open, may_open=True), 0
    # To be rid of a site, its neighbours have to close ranks, which no single step pays for.
    while failures < min(_ATTEMPTS, is_open.sum() - 1):
        fewer = is_open.copy()
        fewer[
            np.flatnonzero(is_open)[np.argsort(_changes(cost, is_open)[:-1, -1], kind="stable")[failures]]
        ] = False
        fewer = _descend(cost, opening_costs, fewer, may_open=False)
        if _total(cost, opening_costs, fewer) < _total(cost, opening_costs, is_open):
            is_open, failures = fewer, 0
        else:
            failures += 1
    return is_open


def _total(cost: Floats, opening_costs: Floats, is_open: Flags) -> float:
    return float(cost[:, is_open].min(axis=1).sum() + opening_costs[is_open].sum())


def _descend(cost: Floats, opening_costs: Floats, is_open: Flags, may_open: bool) -> Flags:
    is_open, negligible = is_open.copy(), 1e-12 * cost.max()
    for _ in range(_MOST_STEPS):
        inside, changes = np.flatnonzero(is_open), _changes(cost, is_open)
        changes += np.append(opening_costs, 0) - np.append(opening_costs[inside], 0)[:, None]
        changes[-1] += 0 if may_open else np.inf
        changes[:, -1] += 0 if len(inside) > 1 else np.inf
        changes[:, inside] = np.inf
        closed, opened = divmod(int(changes.argmin()), changes.shape[1])
        if changes[closed, opened] > -negligible:
            break
        is_open[inside[closed : closed + 1]], is_open[opened : opened + 1] = False, True
    return is_open


def _changes(cost: Floats, is_open: Flags) -> Floats:
    """The change in travel, by site closed and site opened. The last row and column stand for none."""
    worst = np.full((len(cost), 1), cost.max())
    current, offers = np.hstack([cost[:, is_open], worst]), np.hstack([cost, worst])
    nearest = current.argmin(axis=1)
    first, second = np.partition(current, 1, axis=1)[:, :2].T
    kept = np.minimum(offers, first[:, None])
    served = sparse.csr_array((np.ones(len(cost)), (nearest, np.arange(len(cost)))), current.shape[::-1])
    return kept.sum(axis=0) - first.sum() + served @ (np.minimum(offers, second[:, None]) - kept)
