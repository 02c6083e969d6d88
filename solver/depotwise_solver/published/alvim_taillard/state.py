"""What the plan keeps between rounds."""

from dataclasses import dataclass
from enum import StrEnum

from depotwise_solver.arrays import Floats
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored


@stored("alvim.stage")
class WorldStage(StrEnum):
    """In their order. A note to the user names them by their values."""

    SUPERCLUSTERS = "superclusters"
    CLUSTERS = "clusters"
    BETTER_CLUSTERS = "better clusters"
    TOURS = "tours"
    SPLITTING = "splitting"
    MERGING = "merging"
    CUTTING = "cutting"
    POPMUSIC = "POPMUSIC"


@stored("alvim.record")
@dataclass(frozen=True)
class StageRecord:
    """The routes after a stage's latest round, and the CPU time of all its rounds."""

    stage: WorldStage
    routes: int
    depots: int
    length: float
    cpu_seconds: float
    ran_out: bool


@stored("alvim.state")
@dataclass(frozen=True, eq=False)
class WorldState:
    stage: WorldStage | None = WorldStage.SUPERCLUSTERS
    """None at the end."""
    rounds: int = 0
    """Those finished in this stage."""
    routes: RouteSet | None = None
    """Superclusters, then clusters, then routes."""
    tried_spread: Floats | None = None
    """By route, between rounds of POPMUSIC."""
    records: tuple[StageRecord, ...] = ()
    lower_bound: float | None = None

    def record(self, stage: WorldStage) -> StageRecord | None:
        return next((record for record in self.records if record.stage is stage), None)
