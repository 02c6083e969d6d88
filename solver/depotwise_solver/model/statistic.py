"""What a published method reports of its run."""

from dataclasses import dataclass

from depotwise_solver.packing import stored


@stored("statistic")
@dataclass(frozen=True)
class Statistic:
    """A row of a table in the method's paper. It is the method's own word: the check does not verify it."""

    name: str
    """In words, with the unit if there is one, and different from the others of its run."""
    value: float
    """Finite."""
