"""The commands that work on files alone."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from depotwise.cli.options import ProblemFile
from depotwise_solver.errors import DepotwiseError

if TYPE_CHECKING:
    from depotwise.formats import StatedSolution
    from depotwise_solver.problem import Problem

_log = logging.getLogger(__name__)


def check(
    source: ProblemFile,
    solution: Annotated[
        Path | None, typer.Argument(metavar="[SOLUTION]", help="A .json or .sol file.")
    ] = None,
) -> None:
    """Validate a problem, or re-cost a solution and list the rules that it breaks."""
    from depotwise.cli.summary import describe

    problem = source.read()
    if solution is None:
        print(f"{source.file} is valid\n{describe(problem)}")
    else:
        _check_solution(problem, solution)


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


def _check_solution(problem: "Problem", path: Path) -> None:
    from depotwise.cli.summary import summarise
    from depotwise.formats import read_solution
    from depotwise_solver.check import certify, evaluate
    from depotwise_solver.figures import figure
    from depotwise_solver.outcome import Outcome

    stated = read_solution(path, problem)
    found = evaluate(problem, stated.routes)
    faults = list(found.faults)
    if stated.cost is not None and not stated.agrees_with(found.cost, problem.metric):
        faults.append(
            f"it states a cost of {figure(stated.cost)}, but its routes cost {figure(found.cost)}"
            + _rounding_hint(problem, stated)
        )
    if faults:
        raise DepotwiseError("\n  ".join([f"{path} is not a valid solution:", *faults]))
    print(f"{path} is valid\n{summarise(certify(problem, Outcome(stated.routes, found.cost)))}")


def _rounding_hint(problem: "Problem", stated: "StatedSolution") -> str:
    from depotwise.formats.options import ROUNDINGS
    from depotwise_solver.check import evaluate

    for name, metric in ROUNDINGS.items() if problem.metric in ROUNDINGS.values() else ():
        if stated.agrees_with(evaluate(replace(problem, metric=metric), stated.routes).cost, metric):
            return f"; the two agree with --rounding {name}"
    return ""


COMMANDS = (check, generate)
