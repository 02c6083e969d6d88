"""The rows of the paper's Table 2."""

import math

from depotwise_solver.model.outcome import Statistic
from depotwise_solver.published.alvim_taillard.state import WorldStage, WorldState
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_CLUSTERING = WorldStage.SUPERCLUSTERS, WorldStage.CLUSTERS, WorldStage.BETTER_CLUSTERS


def table_2(region: Region, state: WorldState, cost: float) -> tuple[Statistic, ...]:
    """The state must have feasible routes."""
    record = {record.stage: record for record in state.records}
    tours, first, last = record[WorldStage.TOURS], record[WorldStage.CUTTING], state.records[-1]

    def seconds(*stages: WorldStage) -> float:
        return sum(record[stage].cpu_seconds for stage in stages if stage in record)

    rows = {
        "problem size": region.size,
        "vehicles lower bound": math.ceil(
            region.demand.sum() / region.vehicle_capacity / (1 + SEARCH_TOLERANCE)
        ),
        "number of clusters": tours.routes,
        "TSP length": tours.length,
        "number of TSP tours": record.get(WorldStage.SPLITTING, tours).routes,
        "number of depots": first.depots,
        "length MDVRP": first.length,
        "length POPMUSIC": last.length,
        "number of vehicles": last.routes,
        "total cost": cost,
        "lower bound": state.lower_bound,
        "CPU seconds, clusters": seconds(*_CLUSTERING),
        "CPU seconds, POPMUSIC": seconds(WorldStage.POPMUSIC),
        "CPU seconds, total": seconds(*WorldStage),
    }
    return tuple(Statistic(name, value) for name, value in rows.items() if value is not None)
