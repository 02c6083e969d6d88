"""The commands that work on files alone."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from depotwise.cli.options import ProblemFile
from depotwise_solver.errors import InputError

_log = logging.getLogger(__name__)


def check(
    source: ProblemFile,
    solution: Annotated[
        Path | None, typer.Argument(metavar="[SOLUTION]", help="A .json or .sol file, or a table of routes.")
    ] = None,
) -> None:
    """Show how a problem is understood, or cost some routes and list the rules that they break."""
    from depotwise.cli.checking import check_problem, check_solution

    if solution is None:
        check_problem(source)
    else:
        check_solution(source, solution)


def matrix(
    source: ProblemFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="To write: .csv, .parquet, .json or .npy.")
    ],
) -> None:
    """Write the distances and times between all places on --roads, for --distances to read."""
    from depotwise.formats.roads.writing import save_matrix

    if any(path.resolve() == output.resolve() for path in source.files):
        raise InputError(f"{output} is an input; write to another file")
    places = save_matrix(source.file, source.keywords(), output)
    _log.info("Wrote %s, for %s places", output, f"{places:,}")


def generate(
    customers: Annotated[int, typer.Option(metavar="N", help="How many customers.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")],
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same file.")] = 0,
    sites: Annotated[int | None, typer.Option(metavar="M", help="List depot sites: a Prodhon file.")] = None,
    time_windows: Annotated[
        bool, typer.Option("--time-windows", help="With --sites, add time windows: a Cordeau file.")
    ] = False,
) -> None:
    """Write a problem of clustered places, by default as a GEOM file."""
    from depotwise.generate import generate as write

    write(output, customers, seed=seed, sites=sites, time_windows=time_windows)
    _log.info("Wrote %s", output)


COMMANDS = (check, matrix, generate)
