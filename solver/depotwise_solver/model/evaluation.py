"""What routes cost, term by term, and by how much they break each limit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from depotwise_solver.packing import stored

Amount = Any
"""A number, or in a table an array with a number for each route or depot."""


@stored("evaluation")
@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """The objective is `cost` = opening costs + route costs + travel. Each rule fills in its own fields."""

    opening_cost: Amount = 0.0
    route_cost: Amount = 0.0
    travel_cost: Amount = 0.0
    vehicle_overload: float = 0.0
    """The demand that routes carry above the vehicle capacity."""
    depot_overload: float = 0.0
    surplus_routes: float = 0.0
    """Those for which their depots have no vehicle."""
    surplus_depots: float = 0.0
    lateness: float = 0.0
    """The time by which routes miss windows, or last too long."""

    @staticmethod
    def total(parts: Iterable["Evaluation"]) -> "Evaluation":
        """The sum of each field, which does not depend on the parts' order."""
        listed = list(parts)
        names = (field.name for field in fields(Evaluation))
        return Evaluation(**{name: math.fsum(getattr(part, name) for part in listed) for name in names})

    @property
    def cost(self) -> Amount:
        return self.opening_cost + self.route_cost + self.travel_cost

    def excess(self, vehicle_capacity: float) -> float:
        """All broken limits but times, as one load. A route or depot too many counts as a full vehicle."""
        surplus = self.surplus_routes + self.surplus_depots
        return self.vehicle_overload + self.depot_overload + vehicle_capacity * surplus
