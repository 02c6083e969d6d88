"""What a running task sees of its worker."""

import time
from collections.abc import Callable

from depotwise_db.errors import LeaseLostError
from depotwise_db.queue.attempts import Attempt
from depotwise_solver.model.problem import Problem
from depotwise_worker.memory import release_memory
from depotwise_worker.shared_state import SlotState


class WorkerContext:
    """The plan protocol's `Context` for one attempt."""

    def __init__(self, attempt: Attempt, state: SlotState, load_problem: Callable[[], Problem]) -> None:
        self._deadline = attempt.deadline
        self._state = state
        self._load_problem = load_problem
        self.loaded_problem = False

    def seconds_left(self) -> float:
        if self._state.is_revoked:
            raise LeaseLostError("the task's result is no longer wanted")
        return self._deadline - time.monotonic()

    def load_problem(self) -> Problem:
        self.loaded_problem = True
        problem = self._load_problem()
        release_memory()
        return problem
