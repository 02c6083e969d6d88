"""The scope and the parameters of `granular-vns`. The defaults are those of the thesis's section 3.4."""

from pydantic import Field

from depotwise_solver.plans.description import Description
from depotwise_solver.published.granular.parameters import (
    LOCATION_SCOPE,
    MOST,
    LocationParameters,
    TabuParameters,
)


class GtvnsParameters(TabuParameters, LocationParameters):
    iterations: float = Field(default=7, gt=0, le=MOST)
    """N stop: the searches of one neighbourhood, per customer. --effort multiplies it."""
    splittings: int = Field(default=3, ge=0, le=MOST)
    """N split: the routes that the construction tries to split."""
    sparsification: float = Field(default=1.8, gt=0, le=MOST)
    """Beta 0: the sparse graph has the edges below this many times the best solution's mean edge."""
    load_penalty: float = Field(default=0.005, gt=0, le=MOST)
    """Gamma r: the first cost of a unit of load above a vehicle's capacity, as a share of the first cost."""
    depot_penalty: float = Field(default=0.0075, gt=0, le=MOST)
    """Gamma d: like load_penalty, for a depot's capacity."""
    shortest_tenure: int = Field(default=3, ge=0, le=MOST)
    """t min: a removed edge is tabu for at least this many iterations."""
    longest_tenure: int = Field(default=8, ge=0, le=MOST)
    """t max: and for at most this many."""
    surcharge: float = Field(default=0.01, ge=0, le=MOST)
    """h: scales the extra penalty on a move to an infeasible solution."""


DESCRIPTION = Description(
    name="granular-vns",
    summary="Escobar (2013), GTVNS: the construction of granular-tabu, then a variable neighbourhood search "
    "whose local search is a granular tabu search.",
    scope=LOCATION_SCOPE,
    parameters=GtvnsParameters,
)
