"""What the plan keeps between rounds."""

from dataclasses import dataclass
from enum import StrEnum

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored


@stored("memetic.stage")
class MemeticStage(StrEnum):
    CLUSTERING = "clustering"
    FIRST_ROUTES = "first-routes"
    REPAIR = "repair"
    SEARCH = "search"


@stored("memetic.state")
@dataclass(frozen=True, eq=False)
class MemeticState:
    """Routes name their depots by node."""

    stage: MemeticStage
    rounds: int = 0
    iterations: int = 0
    """Those of the memetic algorithm so far, and the steps of repairs."""
    members: tuple[Ints, ...] = ()
    """The customers of each cluster, until they have routes."""
    clusters: tuple[RouteSet, ...] = ()
    """The best routes of this run."""
    broken: Flags | None = None
    """By customer, whether its route breaks a limit."""
    vehicles: tuple[Ints, ...] = ()
    populations: tuple[tuple[RouteSet, ...], ...] = ()
    """These two are by cluster, for strategies I and II."""
    last_gain: int = 0
    """The iterations at the end of the last round that changed the routes."""
    best: RouteSet | None = None
    """The cheapest feasible routes of all runs."""
    first_cost: float | None = None
    """Of the first feasible routes."""

    @property
    def routes(self) -> RouteSet:
        return RouteSet.join(self.clusters)

    @property
    def feasible(self) -> bool:
        return self.broken is not None and not self.broken.any()
