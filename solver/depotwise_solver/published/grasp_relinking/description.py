"""The scope and the parameters of `grasp-relinking`. The defaults are those of the paper's section 4.2."""

from typing import Self

from pydantic import Field, model_validator

from depotwise_solver.plans.description import Description, MethodParameters
from depotwise_solver.plans.scope import Feature, Scope


class GraspParameters(MethodParameters):
    iterations: int = Field(default=60, ge=1, le=10**9)
    """maxit: the solutions that are built and improved. --effort multiplies it; a time limit replaces it."""
    most_candidates: int = Field(default=7, ge=1, le=10_000)
    """Alpha max: a merger is drawn from at most this many of the best."""
    diversification_iterations: int = Field(default=7, ge=1)
    """maxitdiv: the iterations of a period that try other depots."""
    diversification_depots: int = Field(default=2, ge=1)
    """The sites that such an iteration starts from. With all of them and no learning, it is a basic GRASP."""
    intensification_iterations: int = Field(default=5, ge=1)
    """maxitint: the iterations that follow, on the depots of the best of those."""
    learning: bool = True
    """Without it, every iteration diversifies."""
    relinking: bool = True
    """Without it, the result is the best iteration's, as in the paper's Table 4."""
    best_solutions: int = Field(default=10, ge=1, le=100)
    """NBest: the best diversifying solutions, from which the elite is chosen."""
    elite_solutions: int = Field(default=3, ge=2, le=100)
    """NMaxDist: the solutions between which paths are relinked."""

    @model_validator(mode="after")
    def _elite_can_be_filled(self) -> Self:
        if self.elite_solutions > self.best_solutions + 1:
            raise ValueError("elite_solutions can be at most best_solutions + 1")
        return self


_FEATURES = {Feature.LISTED_SITES, Feature.OPEN_DEPOTS, Feature.DEPOT_CAPACITIES, Feature.ROUTE_COST}

DESCRIPTION = Description(
    name="grasp-relinking",
    summary="Prins, Prodhon and Wolfler Calvo (2006): randomised savings and local search that learn which "
    "depots to open, then path relinking.",
    scope=Scope(frozenset(_FEATURES), most_customers=1000, most_sites=100),
    parameters=GraspParameters,
)
