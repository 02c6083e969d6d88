"""A row of the input that is no part of its problem."""

from dataclasses import dataclass

from depotwise_solver.packing import stored


@stored("skipped-row")
@dataclass(frozen=True)
class SkippedRow:
    """A malformed row that `--skip-bad-rows` left out. The solver only carries it along."""

    kind: str
    """`customer`, `depot` or `vehicle type`."""
    id: str
    """As it is written, and empty if it is not."""
    place: str
    """The file, the sheet and the row."""
    cause: str

    def __str__(self) -> str:
        return f"{self.place} ({f'{self.kind} {self.id}'.strip()}): {self.cause}"
