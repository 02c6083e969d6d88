"""What the plan keeps between rounds."""

from dataclasses import dataclass, field
from enum import StrEnum

from depotwise_solver.packing import stored
from depotwise_solver.published.iterative_filtering.depot_bound import BoundedOptions
from depotwise_solver.published.iterative_filtering.grid import GridOptions
from depotwise_solver.published.iterative_filtering.shortlist import Shortlist


@stored("filtering.stage")
class FilterStage(StrEnum):
    BOUND = "bound"
    SAVINGS = "savings"
    DESCENT = "descent"
    SHORT_SEARCH = "short-search"
    FINAL_SEARCH = "final-search"
    REGION_SEARCH = "region-search"


STAGE_NAMES = {
    FilterStage.BOUND: "bounding the depots",
    FilterStage.SAVINGS: "savings",
    FilterStage.DESCENT: "local search",
    FilterStage.SHORT_SEARCH: "short guided search",
    FilterStage.FINAL_SEARCH: "final guided search",
    FilterStage.REGION_SEARCH: "guided search by regions",
}


@stored("filtering.record")
@dataclass(frozen=True)
class FilterRecord:
    """The options and the best cost after a stage's latest round, and the CPU time of all its rounds."""

    stage: FilterStage
    options: int
    cost: float
    cpu_seconds: float


@stored("filtering.state")
@dataclass(frozen=True, eq=False)
class FilterState:
    stage: FilterStage
    rounds: int = 0
    """Those finished in this stage."""
    options: BoundedOptions | GridOptions | None = None
    """Where the options come from; None until the bound is known."""
    extra_depots: int = 0
    """Allowed besides, because no option had room for all customers without them."""
    shortlist: Shortlist = field(default_factory=Shortlist)
    notes: tuple[str, ...] = ()
    bound: int | None = None
    """U, if it was worked out."""
    examined: int = 0
    """The options of the last round of savings, with those that lacked capacity."""
    records: tuple[FilterRecord, ...] = ()

    @property
    def large_variant(self) -> bool:
        return isinstance(self.options, GridOptions)
