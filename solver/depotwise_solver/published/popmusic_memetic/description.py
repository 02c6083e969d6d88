"""The scope and the parameters of `popmusic-memetic`.

The defaults are the paper's, where it gives one, except for p and it_pop.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from depotwise_solver.plans.description import Description, MethodParameters
from depotwise_solver.plans.scope import Feature, Scope


class MemeticParameters(MethodParameters):
    strategy: Literal["I", "II", "IIIa", "IIIb"] = "IIIa"
    """I: no decomposition. II: fixed clusters. IIIa: POPMUSIC. IIIb: POPMUSIC with short searches."""
    clusters: int | None = Field(default=None, ge=1, le=1000)
    """p, never above the fleet. By default one for 78 customers in II, and for 15.5 in III."""
    clustering_iterations: int = Field(default=150, ge=1)
    """it_dec: the most times that the Lagrangian multipliers are updated."""
    cluster_size: int = Field(default=75, ge=1)
    """csize: POPMUSIC splits and merges clusters towards this many customers."""
    related_routes: int = Field(default=1, ge=0)
    """r: the routes that are added to the seed cluster."""
    first_iterations: int | None = Field(default=None, ge=1)
    """it_ini: the iterations on each cluster before POPMUSIC. By default 200 in IIIa and 1 in IIIb."""
    subproblem_iterations: int | None = Field(default=None, ge=1)
    """it_pop: the iterations on a subproblem. Our 300 in IIIa and 30 in IIIb replace Table 6's 10 and 1."""

    population_size: int = Field(default=10, ge=2, le=1000)
    """popsize: the solutions in a population."""
    offspring_mutation: float = Field(default=0.1, ge=0, le=1)
    """p1: the chance that an offspring gets a neighbourhood search."""
    population_mutation: float = Field(default=0.01, ge=0, le=1)
    """p2: the chance of that for each solution of the population, in each iteration."""
    vns_iterations: int = Field(default=10, ge=1, le=1_000_000)
    """it_vns: the shakes of such a search."""
    sequence_length: int = Field(default=3, ge=1, le=5000)
    """sl: the most customers in the sequence that 3-opt moves."""
    load_penalty: float = Field(default=100, gt=0, le=1e12)
    """Alpha: the price of a unit of load above a vehicle's capacity."""
    duration_penalty: float = Field(default=100, gt=0, le=1e12)
    """Beta: the price of a unit of time above the longest duration."""
    window_penalty: float = Field(default=100, gt=0, le=1e12)
    """Gamma: the price of a unit of time after the end of a window."""
    repair: bool = True
    """Whether routes that break a limit are repaired across clusters. The paper has no such step."""

    @property
    def is_popmusic(self) -> bool:
        return self.strategy in ("IIIa", "IIIb")

    @model_validator(mode="after")
    def _suit_the_strategy(self) -> Self:
        if self.strategy == "I" and self.clusters not in (None, 1):
            raise ValueError("strategy I has one cluster; leave out clusters, or choose another strategy")
        for name in ("cluster_size", "related_routes", "first_iterations", "subproblem_iterations"):
            if not self.is_popmusic and getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} is for the strategies IIIa and IIIb, not for {self.strategy}")
        return self


DESCRIPTION = Description(
    name="popmusic-memetic",
    summary=(
        "Ostertag, Doerner, Hartl, Taillard and Waelti: a memetic algorithm for several depots and time "
        "windows, on the whole problem, on fixed clusters, or inside POPMUSIC."
    ),
    scope=Scope(
        frozenset(
            {
                Feature.OPEN_DEPOTS,
                Feature.ROUTE_COST,
                Feature.FLEETS,
                Feature.TIME_WINDOWS,
                Feature.DURATIONS,
                Feature.MATRIX,
                Feature.TRAVEL_TIMES,
            }
        ),
        most_customers=5000,
        most_sites=500,
    ),
    parameters=MemeticParameters,
)
