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

    @property
    def large_variant(self) -> bool:
        return isinstance(self.options, GridOptions)
