"""The paper's lower bound from a minimum spanning forest, as a task of the first round."""

from dataclasses import dataclass

from depotwise_solver.bounds.forest import forest_bound
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context

SECONDS_PER_PLACE = 5e-6


@stored("alvim.bound-task")
@dataclass(frozen=True)
class LowerBoundTask:
    """The one task that loads every place."""

    def run(self, context: Context) -> float | None:
        return forest_bound(context.load_problem(), keep_going=lambda: context.seconds_left() > 0)
