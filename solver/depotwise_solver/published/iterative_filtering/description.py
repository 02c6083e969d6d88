"""The scope and the parameters of `iterative-filtering`. The defaults are the paper's, where it gives one."""

from typing import NamedTuple

from pydantic import Field

from depotwise_solver.plans.description import Description, MethodParameters
from depotwise_solver.plans.scope import Feature, Scope


class Filter(NamedTuple):
    """Keeps the options that cost at most (1 + `margin`) x the best, and `most` of them at the most."""

    margin: float
    most: int


class FilteringParameters(MethodParameters):
    savings_margin: float = Field(default=0.07, ge=0)
    """t1: after savings, an option stays if it costs at most this share more than the best."""
    savings_options: int = Field(default=100, ge=1)
    """The most options that stay after savings."""
    descent_margin: float = Field(default=0.03, ge=0)
    """t2: the margin after the local search."""
    descent_options: int = Field(default=10, ge=1)
    """The most options that stay after the local search."""
    short_search_margin: float = Field(default=0.02, ge=0)
    """t3: the margin after the short guided search."""
    short_search_options: int = Field(default=3, ge=1)
    """The most options that stay after the short guided search."""
    short_search_iterations: int = Field(default=100, ge=1)
    """For each option. The paper equates 100 with 3N/100 seconds."""
    final_search_iterations: int = Field(default=1000, ge=1)
    """For each option, in place of the paper's 3N/10 seconds."""

    moves_per_perturbation: int = Field(default=30, ge=1)
    """The moves that an iteration makes under penalties."""
    penalty_weight: float = Field(default=0.1, gt=0)
    """What a penalty adds, as a share of the mean distance between neighbours."""
    neighbours: int = Field(default=30, ge=1)
    """A move joins a customer only to this many of its nearest."""
    longest_chain: int = Field(default=3, ge=1, le=10)
    """The most relocations in a chain."""

    large_from_customers: int = Field(default=1000, ge=2, le=2000)
    """From this N on, the large variant is used."""
    most_options: int = Field(default=100_000, ge=1)
    """With more options than this under the bound, the large variant is used too."""
    most_grid_points: int = Field(default=200, ge=1)
    """The large variant's greatest M."""
    savings_neighbours: int = Field(default=100, ge=1)
    """The large variant's savings join a customer only to this many of its nearest."""
    large_iterations_per_customer: float = Field(default=1 / 3, gt=0)
    """The large variant's search, in place of the paper's N/100 seconds."""

    @property
    def savings_filter(self) -> Filter:
        return Filter(self.savings_margin, self.savings_options)

    @property
    def descent_filter(self) -> Filter:
        return Filter(self.descent_margin, self.descent_options)

    @property
    def short_search_filter(self) -> Filter:
        return Filter(self.short_search_margin, self.short_search_options)


_FEATURES = {
    Feature.LISTED_SITES,
    Feature.OPEN_DEPOTS,
    Feature.DEPOT_CAPACITIES,
    Feature.MAX_DEPOTS,
    Feature.ROUTE_COST,
}

DESCRIPTION = Description(
    name="iterative-filtering",
    summary="Arnold and Sörensen (2018): routes ever fewer location options with ever longer searches.",
    scope=Scope(frozenset(_FEATURES), most_customers=50_000, most_sites=50_000, most_pairs=20_000_000),
    parameters=FilteringParameters,
)
