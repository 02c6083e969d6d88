"""What a solution file says, before any check."""

from dataclasses import dataclass, replace

from depotwise_solver.arrays import Column, Ints
from depotwise_solver.check import COST_TOLERANCE
from depotwise_solver.model.problem import Metric
from depotwise_solver.model.route_set import RouteSet

_WHOLE_UNITS = {Metric.TENTHS_DOWN: 10, Metric.THOUSANDTHS: 1000}
_PAPERS_UNITS = 0.01
"""PyVRP's instances of mixed fleets hold 100 times their paper's costs, and its .sol files the paper's."""


@dataclass(frozen=True, eq=False)
class StatedSolution:
    """Routes, and the cost that the file claims for them."""

    routes: RouteSet
    cost: float | None
    decimals: int | None = None
    """How many the cost is written with, in a format whose writers round or scale it."""
    route_names: list[str] | None = None
    """What a planner's table calls the routes."""
    vehicle_types: Column | None = None
    """By route, the name of its vehicle's type, where the file has any."""
    vehicles: Column | None = None
    """By route, what the file calls its vehicle. Routes with one vehicle are its trips, in order."""
    names_parts: bool = False
    """Whether the file says which part of a split demand each stop is."""

    def in_order(self, routes: RouteSet, order: Ints) -> "StatedSolution":
        """With other routes, of which route r was route `order[r]` and keeps its name."""
        names = [self.route_names[at] if self.route_names else str(at + 1) for at in order.tolist()]
        types, vehicles = (
            None if each is None else each[order] for each in (self.vehicle_types, self.vehicles)
        )
        return replace(self, routes=routes, route_names=names, vehicle_types=types, vehicles=vehicles)

    def agrees_with(self, cost: float, metric: Metric) -> bool:
        """Whether the file states this cost, or none. PyVRP counts in whole tenths or thousandths."""
        if self.cost is None:
            return True
        scales: tuple[float, ...] = (1, _WHOLE_UNITS.get(metric, 1)) if self.decimals == 0 else (1,)
        rounding = 0.5 * 10.0**-self.decimals if self.decimals else 0.0
        if self.decimals == 2 and self.vehicles is not None:
            scales += (_PAPERS_UNITS,)
        return any(abs(self.cost - cost * each) <= rounding + COST_TOLERANCE * cost * each for each in scales)
