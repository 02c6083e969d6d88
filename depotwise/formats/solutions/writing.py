"""Solution files. The extension picks the form in which one is written."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

from depotwise.formats.files.atomic import replacing, require_writable
from depotwise.formats.files.text import FilePath, naming
from depotwise.formats.solutions import json_file, sol_file
from depotwise.writers.loaded_solution import faults_of
from depotwise.writers.placed import PlacedSolution
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution

_STANDING_ALONE: dict[str, Callable[[Solution, BinaryIO], None]] = {
    ".json": json_file.write,
    ".sol": sol_file.write,
}
# Each is a module of depotwise.writers, with `write(placed, file, path)`.
# They are named and not imported, because their libraries take seconds to load.
_NEEDING_THE_PROBLEM = {
    ".csv": "csv_table",
    ".parquet": "parquet",
    ".xlsx": "workbook",
    ".geojson": "geojson",
    ".html": "report",
    ".png": "picture",
    ".svg": "picture",
}


def write_solution(solution: Solution, path: FilePath, problem: Problem | None = None) -> None:
    """Write the solution in the form that the extension names. All but .json and .sol need the problem.

    A failure leaves any earlier file at `path` as it was.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution and then a path, not {type(solution).__name__} first")
    if not needs_problem(path):
        if faults_of(solution):
            raise InputError(f"{path}: this form is only for routes that keep every rule; use .html or .xlsx")
        with replacing(path) as file, naming(path):
            _STANDING_ALONE[_extension(path)](solution, file)
        return
    if not isinstance(problem, Problem):
        raise InputError(f"{path}: this form needs the problem too: write_solution(solution, path, problem)")
    check_solution_path(path, problem)
    with replacing(path) as file, naming(path):
        _writer(path).write(PlacedSolution(problem, solution), file, Path(path))


def check_solution_path(path: FilePath, problem: Problem | None = None) -> None:
    """Raise the `InputError` that `write_solution` would, without touching `path`."""
    extension = _extension(path)
    require_writable(path)
    if problem is None:
        return
    with naming(path):
        if extension == ".sol":
            sol_file.require_numbered(problem.customers.ids, problem.depots.ids)
        elif extension in (".xlsx", ".geojson"):
            _writer(path).require(problem)


def needs_problem(path: FilePath) -> bool:
    return _extension(path) in _NEEDING_THE_PROBLEM


def _writer(path: FilePath) -> ModuleType:
    return import_module(f"depotwise.writers.{_NEEDING_THE_PROBLEM[_extension(path)]}")


def _extension(path: FilePath) -> str:
    extension, known = Path(path).suffix.lower(), [*_STANDING_ALONE, *_NEEDING_THE_PROBLEM]
    if extension not in known:
        fault = f"a solution cannot be written as {extension}" if extension else "the name has no extension"
        raise InputError(f"{path}: {fault}; use {', '.join(known[:-1])} or {known[-1]}")
    return extension
