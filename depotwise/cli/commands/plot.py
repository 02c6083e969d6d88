"""The `plot` command."""

from pathlib import Path
from typing import Annotated

import typer

from depotwise.cli.options import Output, ProblemFile
from depotwise_solver.errors import InputError


def plot(
    source: ProblemFile,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A .json, .sol, .csv or .xlsx file.")],
    output: Output = None,
) -> None:
    """Write the report, maps or tables of a saved solution, with any faults marked."""
    from depotwise.cli.output.writing import check_output, write_each
    from depotwise.formats.solutions.saved import invalid_solution, load_solution
    from depotwise.writers.loaded_solution import LoadedSolution, faults_of

    if not output:
        raise InputError("say what to write, as in -o map.html or -o map.png")
    check_output(output, source.files)
    if any(path.exists() and solution.exists() and path.samefile(solution) for path in output):
        raise InputError(f"{solution} is the solution to be read; choose another file to write")
    problem = source.read()
    check_output(output, problem=problem)
    saved = load_solution(solution, problem, allow_faults=True, **source.table_keywords())
    written = write_each(saved, output, lambda: problem)
    if isinstance(saved, LoadedSolution) and saved.faults:
        was_solved = solution.suffix.lower() in (".json", ".sol")
        written.failures.insert(0, invalid_solution(solution, saved.abridged_faults, was_solved))
    written.report(
        *(["The faults are marked in what was written."] if faults_of(saved) and written.paths else [])
    )


COMMANDS = (plot,)
