"""The range of each number that a user gives. docs/commands.md lists them."""

import sys
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from depotwise_solver.errors import InputError

LARGEST_NUMBER = 1e15
"""Above this, a float no longer holds every whole number, and a search's sums lose their small terms."""
LARGEST_WHOLE = 2**63 - 1
LARGEST_SETTING = 1e100
"""Enough for a job that is to run until it is cancelled, and small enough that no product overflows."""


@dataclass(frozen=True)
class Range:
    """The values of one number, from `least` to `most`. A `least` of None allows any that is positive."""

    what: str
    least: float | None
    most: float
    whole: bool = False

    def __str__(self) -> str:
        most = "2^63 - 1" if self.most == LARGEST_WHOLE else f"{self.most:,.10g}"
        if self.most == sys.float_info.max:
            return "a finite number above 0"
        if self.least is None:
            return f"a positive number of at most {most}"
        return f"a {'whole ' * self.whole}number from {self.least:,.10g} to {most}"

    def holds(self, value: Any) -> bool:
        if not isinstance(value, Integral if self.whole else Real):
            return False
        # Compared as it is, a narrow NumPy number would overflow the bound.
        number: Any = value.item() if hasattr(value, "item") else value
        return bool(number <= self.most and (number > 0 if self.least is None else number >= self.least))

    def require(self, value: Any) -> None:
        """Raise `InputError` for a value outside. None stands for a default, and passes."""
        if value is not None and not self.holds(value):
            raise InputError(f"{self.what} must be {self}, not {shown(value)}")


def shown(value: Any) -> str:
    """A value for a message. Python refuses to write a whole number of thousands of digits."""
    return "one of over 60 digits" if isinstance(value, int) and abs(value) >= 10**60 else f"{value!r:.200}"


CAPACITY = Range("the vehicle capacity", None, sys.float_info.max)
DEPOT_COST = Range("the depot cost", 0, LARGEST_NUMBER)
ROUTE_COST = Range("the route cost", 0, LARGEST_NUMBER)
MAX_DEPOTS = Range("the limit on depots", 1, LARGEST_WHOLE, whole=True)
MIN_DEPOTS = Range("the least number of depots", 1, LARGEST_WHOLE, whole=True)
DEPOT_CAPACITY = Range("the depot capacity", None, LARGEST_NUMBER)
MAX_RADIUS = Range("the largest radius", 0, LARGEST_NUMBER)
PERIODS = Range("the number of periods", 1e-3, 1e6)
DEMAND_FACTOR = Range("the demand factor", 1e-9, 1e9)
SPEED = Range("the speed", 1e-9, 1e9)
DETOUR_FACTOR = Range("the detour factor", 1e-9, 1e9)
COST_PER_KM = Range("the cost per km", 1e-9, 1e9)
COST_PER_KM_OF_METRES = Range("the cost per km, where distances are metres,", 1e-6, 1e12)

TIME_LIMIT = Range("the time limit", None, LARGEST_SETTING)
EFFORT = Range("the effort", None, LARGEST_SETTING)
SEED = Range("the seed", 0, LARGEST_WHOLE, whole=True)
WORKERS = Range("the number of workers", 1, 10_000, whole=True)
