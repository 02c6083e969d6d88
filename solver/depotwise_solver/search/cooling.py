"""The fall of temperature in an annealing run."""

from dataclasses import dataclass

from depotwise_solver.packing import stored

_QUENCH_SHARE, _QUENCH_DEPTH = 0.15, 0.1


@stored("auto.cooling")
@dataclass(frozen=True)
class Cooling:
    """A stretch of a fall of temperature, in units of the distance between neighbouring customers.

    The fall is geometric, from `hot` towards `cold`, but its end is a quench to a tenth of that. Cold search
    only polishes, which takes little time.
    """

    hot: float
    cold: float
    begin: float = 0.0
    end: float = 1.0

    def between(self, before: float, after: float) -> "Cooling":
        """The stretch between two shares of this one."""
        length = self.end - self.begin
        return Cooling(self.hot, self.cold, self.begin + before * length, self.begin + after * length)

    @property
    def temperatures(self) -> tuple[float, float]:
        """The first and the last."""
        return self._at(self.begin), self._at(self.end)

    def _at(self, share: float) -> float:
        quench = min(max((1 - share) / _QUENCH_SHARE, _QUENCH_DEPTH), 1)
        return float(self.hot * (self.cold / self.hot) ** share * quench)
