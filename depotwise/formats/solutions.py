"""Solution files. The extension picks the form in which one is written."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from depotwise.formats import solution_json, solution_sol
from depotwise.formats.atomic import replacing, require_writable
from depotwise.formats.text import FilePath, naming
from depotwise_solver.errors import InputError
from depotwise_solver.problem import Problem
from depotwise_solver.solution import Solution

_Writer = Callable[[Solution, BinaryIO], None]
_WRITERS: dict[str, _Writer] = {".json": solution_json.write, ".sol": solution_sol.write}


def write_solution(solution: Solution, path: FilePath) -> None:
    """Write the solution. A failure leaves any earlier file at `path` as it was."""
    write = _writer(path)
    with replacing(path) as file, naming(path):
        write(solution, file)


def check_solution_path(path: FilePath, problem: Problem | None = None) -> None:
    """Raise the `InputError` that `write_solution` would, without touching `path`."""
    if _writer(path) is solution_sol.write and problem is not None:
        with naming(path):
            solution_sol.require_numbered(problem.customers.ids, problem.depots.ids)
    require_writable(path)


def _writer(path: FilePath) -> _Writer:
    extension = Path(path).suffix.lower()
    if extension not in _WRITERS:
        fault = f"a solution cannot be written as {extension}" if extension else "the name has no extension"
        raise InputError(f"{path}: {fault}; use {' or '.join(_WRITERS)}")
    return _WRITERS[extension]
