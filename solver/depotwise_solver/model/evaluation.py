"""What routes cost, term by term, and by how much they break each limit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import reduce
from operator import add
from typing import Any

from depotwise_solver.packing import stored

Amount = Any
"""A number, or in a table an array with a number for each route or depot."""


@stored("evaluation")
@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """The objective is `cost`, the sum of `costs`. Each rule fills in its own fields."""

    opening_cost: Amount = 0.0
    closing_cost: Amount = 0.0
    handling_cost: Amount = 0.0
    inbound_cost: Amount = 0.0
    route_cost: Amount = 0.0
    travel_cost: Amount = 0.0
    vehicle_overload: float = 0.0
    """The demand that routes carry above the vehicle capacity."""
    depot_overload: float = 0.0
    depot_shortfall: float = 0.0
    """The demand that open depots lack of their least loads."""
    surplus_routes: float = 0.0
    """Those for which their depots have no vehicle."""
    surplus_depots: float = 0.0
    """Those above the cap, and all but one of each group."""
    missing_depots: float = 0.0
    barred_visits: float = 0.0
    """Customers whose depot may not serve them."""
    lateness: float = 0.0
    """The time by which routes miss windows, or last too long."""

    @staticmethod
    def total(parts: Iterable["Evaluation"]) -> "Evaluation":
        """The sum of each field, which does not depend on the parts' order."""
        listed = list(parts)
        names = (field.name for field in fields(Evaluation))
        return Evaluation(**{name: math.fsum(getattr(part, name) for part in listed) for name in names})

    @property
    def costs(self) -> dict[str, Amount]:
        """Every term of the objective, by the name that the outputs give it."""
        return {
            "opening": self.opening_cost,
            "closing": self.closing_cost,
            "handling": self.handling_cost,
            "inbound": self.inbound_cost,
            "routes": self.route_cost,
            "travel": self.travel_cost,
        }

    @property
    def cost(self) -> Amount:
        # Python's `sum` compensates for rounding in some versions only, and results must not depend on that.
        return reduce(add, self.costs.values())

    def excess(self, vehicle_capacity: float) -> float:
        """All broken limits but times, as one load. What is a count weighs a full vehicle each."""
        count = self.surplus_routes + self.surplus_depots + self.missing_depots + self.barred_visits
        return self.vehicle_overload + self.depot_overload + self.depot_shortfall + vehicle_capacity * count


def cost_column(term: str) -> str:
    """What tables and views call a term of `Evaluation.costs`. In them, `routes` is a count."""
    return f"{'route' if term == 'routes' else term}_cost"
