"""The two halves of `check`."""

from dataclasses import replace
from pathlib import Path

from depotwise.cli.options import ProblemFile
from depotwise.cli.output.description import describe, first_customers
from depotwise.cli.output.summary import summarise
from depotwise.cli.output.tables import table
from depotwise.figures import amount
from depotwise.formats import StatedSolution, read_solution
from depotwise.formats.keywords import options_from
from depotwise.formats.options import ROUNDINGS
from depotwise.formats.problems import read_reporting
from depotwise.formats.report import Report
from depotwise.writers.facts import cost_parts
from depotwise_solver.check import CheckResult, certify, evaluate
from depotwise_solver.errors import DepotwiseError
from depotwise_solver.figures import figure
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem


def check_problem(source: ProblemFile) -> None:
    report = Report()
    try:
        problem = read_reporting(source.file, options_from(source.keywords(), may_be_incomplete=True), report)
    except DepotwiseError:
        report.log_notes()
        raise
    parts = [f"{source.file} is valid\n{describe(problem, report.missing)}"]
    if report.notes:
        parts += ["\n".join(report.notes), first_customers(problem)]
    if report.missing:
        parts.append(f"To solve it, give {'; and '.join(report.missing.values())}.")
    print("\n\n".join(parts))


def check_solution(source: ProblemFile, path: Path) -> None:
    problem = source.read()
    stated = read_solution(path, problem, **source.table_keywords())
    found = evaluate(problem, stated.routes, stated.route_names, faults_of_a_kind=None)
    faults = list(found.sentences)
    if stated.cost is not None and not stated.agrees_with(found.cost, problem.metric):
        faults.append(
            f"it states a cost of {figure(stated.cost)}, but its routes cost {figure(found.cost)}"
            + _rounding_hint(problem, stated)
        )
    if faults:
        print(_costs(found, problem), flush=True)
        advice = "\nTo see the faults on a map, run plot with the same arguments and -o faults.html"
        listing = "\n  ".join([f"{path} is not a valid solution:", *faults])
        raise DepotwiseError(listing + (advice if found.faults else ""))
    print(f"{path} is valid\n{summarise(certify(problem, Outcome(stated.routes, found.cost)))}")


def _costs(found: CheckResult, problem: Problem) -> str:
    rows = [
        ("Cost", amount(found.cost)),
        *((f"  {part.label}", part.number(found.cost)) for part in cost_parts(found.costs)),
        ("Distance", f"{amount(found.distance)} {problem.distance_unit}".strip()),
        ("Depots", f"{len(found.depots):,}"),
        ("Routes", f"{len(found.route_loads):,}"),
        *([("Vehicles", f"{len(set(found.vehicles.numbers.tolist())):,}")] if found.vehicles else []),
        *([("Unserved", f"{len(found.unserved):,}")] if len(found.unserved) else []),
    ]
    return table(rows, "<>")


def _rounding_hint(problem: Problem, stated: StatedSolution) -> str:
    for name, metric in ROUNDINGS.items() if problem.metric in ROUNDINGS.values() else ():
        if stated.agrees_with(evaluate(replace(problem, metric=metric), stated.routes).cost, metric):
            return f"; the two agree with --rounding {name}"
    return ""
