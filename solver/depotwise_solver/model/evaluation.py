"""What routes cost, term by term, and by how much they break each limit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import reduce
from operator import add
from typing import Any

import numpy as np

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
    vehicle_cost: Amount = 0.0
    time_cost: Amount = 0.0
    unserved_cost: Amount = 0.0
    left_out: float = 0.0
    """Unserved customers without a skip cost, where the problem allows them. Fewer go before a lower cost."""
    vehicle_overload: float = 0.0
    """What vehicles carry above their capacities. A stop too many weighs a full vehicle."""
    depot_overload: float = 0.0
    depot_shortfall: float = 0.0
    """The demand that open depots lack of their least loads."""
    surplus_routes: float = 0.0
    """Those for which their depots have no vehicle."""
    surplus_depots: float = 0.0
    """Those above the cap, and all but one of each group."""
    missing_depots: float = 0.0
    barred_visits: float = 0.0
    """Customers whose depot or vehicle may not serve them, or who must be served and are not."""
    lateness: float = 0.0
    """The time by which routes miss windows, last too long, or go on beyond their vehicle's range."""

    @staticmethod
    def total(parts: Iterable["Evaluation"]) -> "Evaluation":
        """The sum of each field, which does not depend on the parts' order."""
        listed = list(parts)
        names = (field.name for field in fields(Evaluation))
        return Evaluation(**{name: math.fsum(getattr(part, name) for part in listed) for name in names})

    @property
    def costs(self) -> dict[str, Amount]:
        """The terms of the objective, by their names in the outputs. The last three are left out if 0."""
        rare = {"vehicles": self.vehicle_cost, "time": self.time_cost, "unserved": self.unserved_cost}
        return {
            "opening": self.opening_cost,
            "closing": self.closing_cost,
            "handling": self.handling_cost,
            "inbound": self.inbound_cost,
            "routes": self.route_cost,
            "travel": self.travel_cost,
            **{term: amount for term, amount in rare.items() if np.any(amount)},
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
    """What tables and views call a term of `Evaluation.costs`. In them, a plural is a count."""
    return f"{term.removesuffix('s')}_cost"
