"""The scope and the parameters of `granular-tabu-mdvrp`. The defaults are those of section 4.4.1."""

from pydantic import Field

from depotwise_solver.plans.description import Description
from depotwise_solver.plans.scope import Feature, Scope
from depotwise_solver.published.granular.parameters import MOST, TabuParameters


class EltgParameters(TabuParameters):
    splittings: int = Field(default=3, ge=0, le=MOST)
    """N s: the routes that the construction tries to split."""
    sparsification: float = Field(default=1.2, gt=0, le=MOST)
    """Beta 0: the sparse graph has the edges below this many times the best solution's mean edge."""
    widen_after: float = Field(default=2.5, gt=0, le=MOST)
    """N beta: the iterations per customer without a new best solution, after which the graph widens."""
    load_penalty: float = Field(default=0.0025, gt=0, le=MOST)
    """Gamma m: the first cost of a unit of load above a vehicle's capacity, as a share of the first cost."""
    penalty_decay: float = Field(default=0.5, gt=0, le=1)
    """r pen: multiplies the penalty on a limit that a whole period kept."""
    reroute_every: float = Field(default=0.6, gt=0, le=MOST)
    """N div: the iterations per customer between runs of VRPH on every depot."""
    duration_penalty: float = Field(default=0.001875, gt=0, le=MOST)
    """Gamma q: like load_penalty, for a route's duration."""
    duration_margin: float = Field(default=7, ge=0, le=MOST)
    """Theta: a cluster leaves this many times the shortest edge at a depot free, for the way there."""
    overtime_weight: float = Field(default=10, ge=0, le=MOST)
    """Sigma: the cost of a unit of excess duration when clusters get depots. The thesis gives no value."""
    perturb_after: float = Field(default=0.55, gt=0, le=MOST)
    """N p: the iterations per customer without a new best solution, after which three routes change."""
    split_every: float = Field(default=0.7, gt=0, le=MOST)
    """N split: the iterations per customer between splittings during the search."""
    swap_every: float = Field(default=0.9, gt=0, le=MOST)
    """N sw: the iterations per customer between runs of the swapping procedure."""
    pool_depots: bool = True
    """After a splitting or a swap, VRPH routes both depots as one problem. If false, it takes each alone."""


DESCRIPTION = Description(
    name="granular-tabu-mdvrp",
    summary="Escobar (2013), ELTG: a granular tabu search from open depots, with fleets and a longest "
    "duration, which also splits routes and swaps their depots.",
    scope=Scope(
        frozenset({Feature.OPEN_DEPOTS, Feature.FLEETS, Feature.DURATIONS}),
        most_customers=1000,
        most_sites=100,
    ),
    parameters=EltgParameters,
)
