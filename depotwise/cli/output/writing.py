"""Checks and writes the files that `-o` names. One that fails does not stop the others."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from depotwise.formats.solutions.writing import check_solution_path, needs_problem, write_solution
from depotwise_solver.errors import DepotwiseError, InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution

_log = logging.getLogger(__name__)


@dataclass
class Written:
    paths: list[Path] = field(default_factory=list)
    failures: list[DepotwiseError] = field(default_factory=list)

    @contextmanager
    def attempt(self, path: Path) -> Iterator[None]:
        """Record how writing one file ends."""
        try:
            yield
        except DepotwiseError as error:
            self.failures.append(error)
        except Exception as error:
            self.failures.append(DepotwiseError(f"{path}: writing failed: {error!r}"))
        else:
            self.paths.append(path)

    def report(self, *advice: str) -> None:
        """Name the files that were written, and raise if any was not."""
        for path in self.paths:
            _log.info("Wrote %s", path)
        if self.failures:
            kind = (
                InputError
                if all(isinstance(error, InputError) for error in self.failures)
                else DepotwiseError
            )
            raise kind("\n".join([*map(str, self.failures), *advice]))


def check_output(
    outputs: Sequence[Path] | None, sources: Iterable[Path] = (), problem: Problem | None = None
) -> None:
    """Refuse a path that could not, or should not, be written after the work is done."""
    for path in outputs or ():
        check_solution_path(path, problem)
    require_not_read(outputs or (), sources, "solution")


def require_not_read(outputs: Sequence[Path], sources: Iterable[Path], what: str) -> None:
    read = [source for source in sources if source.exists()]
    for path in outputs:
        if path.exists() and any(map(path.samefile, read)):
            raise InputError(f"{path} is the problem's own file; choose another for the {what}")


def write_each(solution: Solution, outputs: Sequence[Path], problem: Callable[[], Problem]) -> Written:
    """Write every output, .json and .sol first: they are quick, and `plot` can make the rest from them."""
    written = Written()
    for path in sorted(dict.fromkeys(outputs), key=needs_problem):
        with written.attempt(path):
            write_solution(solution, path, problem() if needs_problem(path) else None)
    return written
