"""The scope and the parameters of `alvim-taillard`. The defaults are the paper's, where it gives one."""

from typing import Literal

from pydantic import Field

from depotwise_solver.plans.description import Description, MethodParameters
from depotwise_solver.plans.scope import Feature, Scope


class WorldParameters(MethodParameters):
    target_load: float | None = Field(default=None, gt=0)
    """T: the load of a cluster. Unset, it is Q for equal demands, and Q - 10 for demands of up to 29."""
    sample_factor: float = Field(default=20, ge=1)
    """Superclusters are placed on a sample of this many times sqrt(n) customers."""
    median_iterations: int = Field(default=150, ge=1)
    """The iterations of the p-median heuristic."""
    median_step_decay: float = Field(default=0.99, gt=0, le=1)
    """Each iteration multiplies the step of the Lagrangian multipliers by this."""
    median_starts: int = Field(default=5, ge=1)
    """The p-median heuristic keeps the best of this many runs."""
    improve_clusters: bool = False
    """CPMD*: improve the clusters by POPMUSIC before they become tours."""

    subproblem_routes: int = Field(default=6, ge=2, le=20)
    """r: the routes, or the clusters, in a subproblem of POPMUSIC."""
    taboo_iterations: float = Field(default=1, ge=0, le=1e6)
    """For each customer of a subproblem; the paper also tries 2 and 4. 0 stops at the first solution."""
    seed_order: Literal["stack", "random"] = "stack"
    """How the next seed part is taken from the set U."""
    region_customers: int = Field(default=4000, ge=1, le=20_000)
    """About this many customers make a task. The paper has no regions."""


DESCRIPTION = Description(
    name="alvim-taillard",
    summary="Alvim and Taillard (2013): capacitated p-median clusters, then POPMUSIC with a tabu search.",
    scope=Scope(frozenset({Feature.SITES_AT_CUSTOMERS, Feature.ROUTE_COST})),
    parameters=WorldParameters,
)
