"""The protocol between a method and whatever runs it.

    state = plan.start()
    while (round_ := plan.next_round(state, pace)) is not None:
        state = plan.merge(state, [task.run(context) for task in round_.tasks])
    solution = certify(problem, plan.outcome(state))

States, tasks and results are `@stored` dataclasses. A plan keeps nothing else between calls, caches
aside, so any process can carry on from a stored state.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored


@stored("pace")
@dataclass(frozen=True)
class Pace:
    """The job's time and workers at the start of a round. A plan ignores them unless it has a time limit."""

    seconds_left: float
    """Until the last round must be over; infinite without a time limit, negative when late."""
    workers: int
    """How many of the job's tasks can run at once; at least 1."""


class Context(Protocol):
    """What a running task may ask of its worker."""

    def seconds_left(self) -> float:
        """The time until the round's deadline; infinite where it has none.

        Past it, a task returns the quickest valid result that it can. It is cheap, and a task calls it
        several times a second, because it also raises to end a task whose result is no longer wanted.
        """

    def load_problem(self) -> Problem:
        """The whole problem, for the rare task whose payload cannot hold what it needs."""


class Task(Protocol):
    """A payload that knows how to run. Without a deadline, its result depends on its fields alone."""

    def run(self, context: Context) -> Any: ...


class Strand(ABC):
    """A task that consists of steps, each of independent tasks that are made from the last step's results.

    A scheduler gives those to the workers, and starts a step as soon as this strand's last one is done,
    however far the other strands of the round are. The result is the same as that of `run`.
    """

    width: int
    """The most tasks that one step has."""

    @abstractmethod
    def steps(self) -> Generator[Sequence[Task], Sequence[Any], Any]:
        """Yield each step's tasks, receive their results in the same order, and return the strand's."""

    def run(self, context: Context) -> Any:
        steps = self.steps()
        try:
            tasks = next(steps)
            while True:
                tasks = steps.send([task.run(context) for task in tasks])
        except StopIteration as end:
            return end.value


@dataclass(frozen=True)
class Round:
    """Independent tasks, to be started in order."""

    phase: str
    """A few words for `status`."""
    size: int
    """The number of tasks. A strand counts as its width, in each of the round's steps."""
    tasks: Iterable[Task]
    """May be lazy, so that the first tasks run while the last are being cut."""
    progress: tuple[float, float]
    """The share of the job that is done before and after this round."""
    seconds: float | None = None
    """The round's deadline, counted from the moment of its pace."""
    steps: int = 1
    """The most that one of its strands has."""


class Plan(Protocol):
    """A method, set up for one problem and one choice of settings."""

    def start(self) -> Any:
        """Return the state before the first round."""

    def next_round(self, state: Any, pace: Pace) -> Round | None:
        """Return the next round, or None at the end. The same state and pace give the same round."""

    def merge(self, state: Any, results: Sequence[Any]) -> Any:
        """Return the state after a round, from its results in the order of its tasks."""

    def outcome(self, state: Any) -> Outcome | None:
        """Return the best routes so far, if there are any yet. This is quick."""
