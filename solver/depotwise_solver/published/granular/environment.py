"""The job that every task carries, and the environment that a running task builds from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.methods import describe_method
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.granular.kernels.network import make_network
from depotwise_solver.published.granular.parameters import GranularParameters
from depotwise_solver.published.granular.tabu_mdvrp.description import EltgParameters


@stored("granular.job")
@dataclass(frozen=True, eq=False)
class GranularJob:
    problem: Problem
    method: str
    parameters: Mapping[str, float]
    seed: int
    effort: float


class Environment:
    """A task's network, parameters, random generator and clock. `stream` extends the job's seed."""

    def __init__(self, job: GranularJob, context: Context, *stream: int) -> None:
        self.problem, self.effort, self.seconds_left = job.problem, job.effort, context.seconds_left
        self.network = make_network(job.problem)
        self.customers = len(job.problem.customers)
        self.rng = np.random.default_rng([job.seed, *stream])
        self.parameters = cast(
            GranularParameters, describe_method(job.method).parameters_with(job.parameters)
        )
        self.mdvrp = self.parameters if isinstance(self.parameters, EltgParameters) else None
        """The parameters again, if the method is that of chapter 4."""

    def has_time(self) -> bool:
        return self.seconds_left() > 0

    def shortened(self, work: float) -> int:
        """Scale an amount of work that the thesis leaves open by the effort, if that is below 1."""
        return max(round(work * min(self.effort, 1)), 1)

    def iterations(self, per_customer: float) -> int:
        return max(round(per_customer * self.customers), 1)
