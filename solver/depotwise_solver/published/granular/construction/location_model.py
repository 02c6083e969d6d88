"""Gives each cluster a depot: the models (2.1)-(2.5) and (4.1)-(4.4) in one, solved by HiGHS.

    minimise    sum of opening[i] y[i] + sum of cost[g, i] x[g, i]
    subject to  sum over i of x[g, i] = 1
                sum over g of load[g] x[g, i] <= capacity[i] y[i]
                sum over g of x[g, i] <= vehicles[i]

Two kinds of redundant rows tighten the relaxation: x[g, i] <= y[i], and enough depots to hold the demand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.published.granular.kernels.network import GranularNetwork
from depotwise_solver.published.shared.depot_assignment import assign_to_depots
from depotwise_solver.published.shared.greedy_sites import sites_with_room

_MOST_NODES = 200
"""A count, so that the result cannot vary. It also bounds how long a cancelled job holds its worker."""
_FOR_SMALL_MODELS = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float
    shares: Floats
    """By cluster and depot."""

    @property
    def depots(self) -> Ints | None:
        """Each cluster's depot, if no cluster is shared."""
        return _whole(self.shares)


class ClusterLocationModel:
    def __init__(self, network: GranularNetwork, cost: Floats, load: Floats) -> None:
        self._network, self._cost, self._load = network, cost, load
        # Thousandths of a typical cost suit HiGHS's tolerances whatever the units.
        self._unit = float(cost.mean(axis=1).sum() + network.opening_cost.mean()) / 1000 or 1.0

    def quick_bound(self) -> float:
        """Each cluster at its cheapest depot, and the fewest and cheapest depots open."""
        opening = np.sort(self._network.opening_cost)[: self._fewest_depots()]
        return float(self._cost.min(axis=1).sum() + opening.sum())

    def guess(self) -> Ints | None:
        """A greedy assignment, for when there is no time for HiGHS. None if the clusters do not fit."""
        network, load, room = self._network, self._load, self._network.depot_capacity
        # No method takes both fleets and depot capacities.
        if (network.vehicles < len(load)).any():
            load, room = np.ones(len(load)), network.vehicles
        sites = sites_with_room(self._cost, network.opening_cost, load, room)
        choice, overload = assign_to_depots(self._cost[:, sites], load, room[sites], lambda: False)
        return sites[choice] if overload == 0 else None

    def relax(self, seconds: float = np.inf) -> Relaxation | None:
        """The optimum of the linear relaxation, if it has one and that is found in time."""
        model = self._build(seconds)
        model.setOptionValue("presolve", "off")
        model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return Relaxation(model.getObjectiveValue() * self._unit, self._shares(model))

    def round(self, relaxation: Relaxation, has_time: Callable[[], bool]) -> Ints | None:
        """Pack the clusters into the fewest of the relaxation's busiest depots, where that can be done.

        HiGHS is slow to find a packing that fills its depots to the brim.
        """
        capacity = self._network.depot_capacity
        busiest = np.argsort(-self._load @ relaxation.shares, kind="stable")
        sites = busiest[: np.searchsorted(capacity[busiest].cumsum(), self._load.sum()) + 1]
        choice, overload = assign_to_depots(self._cost[:, sites], self._load, capacity[sites], has_time)
        fits = (
            overload == 0
            and (np.bincount(choice, minlength=len(sites)) <= self._network.vehicles[sites]).all()
        )
        return sites[choice] if fits else None

    def solve(self, below: float, seconds: float) -> Ints | None:
        """Each cluster's depot, or None if no assignment was found that costs less than `below`."""
        model = self._build(seconds)
        columns = np.arange(model.getNumCol(), dtype=np.int32)
        model.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        limits = {"objective_bound": below / self._unit, "mip_max_nodes": _MOST_NODES}
        for option, value in (_FOR_SMALL_MODELS | limits).items():
            model.setOptionValue(option, value)
        model.run()
        depots = _whole(self._shares(model)) if model.getSolution().value_valid else None
        return depots if depots is not None and self.objective(depots) < below else None

    def objective(self, depots: Ints) -> float:
        routing = self._cost[np.arange(len(depots)), depots].sum()
        return float(routing + self._network.opening_cost[np.unique(depots)].sum())

    def _shares(self, model: Any) -> Floats:
        return np.reshape(model.getSolution().col_value[: self._cost.size], self._cost.shape)

    def _fewest_depots(self) -> int:
        room = np.sort(self._network.depot_capacity)[::-1].cumsum()
        return int(np.searchsorted(room, self._load.sum())) + 1

    def _build(self, seconds: float) -> Any:
        network, (clusters, depots) = self._network, self._cost.shape
        x, y = np.arange(clusters * depots).reshape(clusters, depots), clusters * depots + np.arange(depots)
        costs = np.append(self._cost, network.opening_cost) / self._unit
        model = highspy.Highs()
        model.silent()
        model.setOptionValue("threads", 1)
        model.setOptionValue("time_limit", max(seconds, 0.0))
        model.addCols(len(costs), costs, np.zeros(len(costs)), np.ones(len(costs)), 0, [], [], [])
        _add_rows(model, x, 1, lower=1, upper=1)
        if (small := network.depot_capacity < self._load.sum()).any():
            shares = np.column_stack([np.tile(self._load, (depots, 1)), -network.depot_capacity])
            _add_rows(model, np.column_stack([x.T, y])[small], shares[small] / self._load.max(), upper=0)
        if (limited := network.vehicles < clusters).any():
            _add_rows(model, x.T[limited], 1, upper=network.vehicles[limited])
        if network.opening_cost.any():
            _add_rows(model, np.column_stack([x.ravel(), np.tile(y, clusters)]), [1, -1], upper=0)
            _add_rows(model, y[None], 1, lower=self._fewest_depots())
        return model


def _whole(shares: Floats) -> Ints | None:
    return shares.argmax(axis=1) if shares.max(axis=1).min() > 1 - 1e-5 else None


def _add_rows(
    model: Any, columns: Ints, values: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
) -> None:
    """Add a row for each row of `columns`."""
    rows, width = columns.shape
    bounds = np.full(rows, lower, float), np.full(rows, upper, float)
    entries = columns.ravel().astype(np.int32), np.full(columns.shape, values, float).ravel()
    model.addRows(rows, *bounds, columns.size, np.arange(rows, dtype=np.int32) * width, *entries)
