"""Tells which of a round's tasks can start, from the results that have come."""

from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from depotwise_solver.plans.protocol import Round, Strand, Task


@dataclass
class _Progress:
    """How far a strand has got. An ordinary task is a strand of one step."""

    number: int
    steps: Generator[Sequence[Task], Sequence[Any], Any]
    width: int
    position: int
    """Of the first task of its next step."""
    results: dict[int, Any] = field(default_factory=dict)
    missing: int = 0


class Flow:
    """A task's position depends on the round alone, so a successor finds each stored result in its place.

    Earlier steps have the lower positions and are served first, which keeps the strands abreast. Strands
    hold memory, so no further one begins while those under way have `window` tasks in a step.
    """

    def __init__(self, round_: Round, window: int) -> None:
        self._round, self._room = round_, window if round_.steps > 1 else round_.size + 1
        self._unbegun = enumerate(round_.tasks)
        self._width = 0
        self._due: deque[_Progress] = deque()
        self._results: dict[int, Any] = {}
        self.awaited: dict[int, _Progress] = {}
        """By position, the tasks that have been given out and have no result yet."""

    def ready(self) -> Iterator[tuple[int, Task]]:
        """Yield the tasks that can start now, with their positions. If none is awaited then, all are done."""
        while progress := self._due.popleft() if self._due else self._begin_next():
            results = [result for _, result in sorted(progress.results.items())]
            try:
                tasks = progress.steps.send(results) if results else next(progress.steps)
            except StopIteration as end:
                self._results[progress.number] = end.value
                self._room += progress.width
                continue
            first, progress.results, progress.missing = progress.position, {}, len(tasks)
            if not 0 < len(tasks) <= progress.width or first + len(tasks) > self._round.size:
                raise RuntimeError(f"the round {self._round.phase!r} has other tasks than it announced")
            progress.position += self._round.size // self._round.steps
            self.awaited.update(dict.fromkeys(range(first, first + len(tasks)), progress))
            yield from enumerate(tasks, first)

    def accept(self, results: Mapping[int, Any]) -> None:
        for position, result in results.items():
            progress = self.awaited.pop(position)
            progress.results[position] = result
            progress.missing -= 1
            if not progress.missing:
                self._due.append(progress)

    def results(self) -> list[Any]:
        """What the plan merges."""
        if (count := self._width * self._round.steps) != self._round.size:
            phase, size = self._round.phase, self._round.size
            raise RuntimeError(f"the round {phase!r} announced {size} tasks, and has {count}")
        return [result for _, result in sorted(self._results.items())]

    def _begin_next(self) -> _Progress | None:
        if self._room <= 0 or (item := next(self._unbegun, None)) is None:
            return None
        number, task = item
        steps, width = (task.steps(), task.width) if isinstance(task, Strand) else (_alone([task]), 1)
        self._room, self._width = self._room - width, self._width + width
        return _Progress(number, steps, width, self._width - width)


def _alone(tasks: list[Task]) -> Generator[Sequence[Task], Sequence[Any], Any]:
    """The task is taken out of its list, so that nothing holds its payload while it runs."""
    return (yield [tasks.pop()])[0]
