"""What the descriptions of the four granular methods share. The defaults are those of section 2.6.1.

Iterations are counted per customer: with 100 customers, 1.5 means 150. For the two periods of the wide graph,
that is our reading of the thesis.
"""

from typing import Self

from pydantic import Field, model_validator

from depotwise_solver.plans.description import MethodParameters
from depotwise_solver.plans.scope import Feature, Scope

MOST = 10**6
"""A bound on counts and factors, which keeps their products within 64 bits."""

_FEATURES = {Feature.LISTED_SITES, Feature.OPEN_DEPOTS, Feature.DEPOT_CAPACITIES, Feature.ROUTE_COST}
LOCATION_SCOPE = Scope(frozenset(_FEATURES), most_customers=1000, most_sites=100)


class GranularParameters(MethodParameters):
    iterations: float = Field(default=10, gt=0, le=MOST)
    """N stop: the iterations of the search, per customer. --effort multiplies it."""
    splittings: int = Field(default=7, ge=0, le=MOST)
    """N split: the routes that the construction tries to split."""
    sparsification: float = Field(default=1.5, gt=0, le=MOST)
    """Beta 0: the sparse graph has the edges below this many times the best solution's mean edge."""
    wide_sparsification: float = Field(default=2.4, gt=0, le=MOST)
    """Beta d: the same, while the graph is widened."""
    widen_after: float = Field(default=2, gt=0, le=MOST)
    """N movbeta: the iterations per customer without a new best solution, after which the graph widens."""
    widen_for: float = Field(default=1, gt=0, le=MOST)
    """N moviter: the iterations per customer for which it stays wide."""
    load_penalty: float = Field(default=0.0075, gt=0, le=MOST)
    """Alpha r: the first cost of a unit of load above a vehicle's capacity, as a share of the first cost."""
    highest_penalty: float = Field(default=0.04, gt=0, le=MOST)
    """Alpha max: no penalty grows above this share."""
    penalty_period: int = Field(default=10, ge=1, le=MOST)
    """N movpen: the iterations between changes of the penalties."""
    penalty_growth: float = Field(default=2, ge=1, le=MOST)
    """i pen: multiplies the penalty on a limit that a whole period broke."""
    penalty_decay: float = Field(default=0.3, gt=0, le=1)
    """r pen: multiplies the penalty on a limit that a whole period kept."""


class LocationParameters(GranularParameters):
    depot_penalty: float = Field(default=0.01, gt=0, le=MOST)
    """Alpha d: like load_penalty, for a depot's capacity."""
    integer_models: int = Field(default=3, ge=0, le=50)
    """Of every 50 starting customers, the most whose model gets a branch and bound. The thesis has all."""


class TabuParameters(GranularParameters):
    shortest_tenure: int = Field(default=5, ge=0, le=MOST)
    """t min: a removed edge is tabu for at least this many iterations."""
    longest_tenure: int = Field(default=10, ge=0, le=MOST)
    """t max: and for at most this many."""
    surcharge: float = Field(default=0.02, ge=0, le=MOST)
    """g: scales the extra penalty on a move to an infeasible solution."""
    reroute_every: float = Field(default=1.5, gt=0, le=MOST)
    """N fact: the iterations per customer between runs of VRPH on every depot."""

    @model_validator(mode="after")
    def _tenures_are_in_order(self) -> Self:
        if self.shortest_tenure > self.longest_tenure:
            raise ValueError("shortest_tenure can be at most longest_tenure")
        return self
