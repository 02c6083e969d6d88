"""Compare the strategies of popmusic-memetic at equal CPU time, in one process, and print a Markdown table.

    python benchmarks/memetic_strategies.py DATA/mdvrptw/pr*[ab].txt --generate 750 1250 1850 --cpu-seconds 10

The exit status is 1 if any run found no feasible routes, or the checker refused them.
"""

import argparse
import shlex
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from report import read_best_known, table
from results import Record
from run import verdict
from script import parser_for, run_script

from depotwise.formats import read, write_solution
from depotwise_solver.check import certify
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.popmusic_memetic import method as popmusic_memetic

_STRATEGIES = ["I", "II", "IIIa", "IIIb"]


def main() -> int:
    arguments = _parser().parse_args()
    best_known = read_best_known(arguments.best_known) if arguments.best_known else {}
    popmusic_memetic.warm_up()
    rows, failed = [], False
    with tempfile.TemporaryDirectory() as scratch:
        generated = [write_carrier_day(Path(scratch), customers) for customers in arguments.generate]
        for path in [*arguments.files, *generated]:
            runs = [_run(path, strategy, arguments, Path(scratch)) for strategy in arguments.strategies]
            best = best_known.get((path.parent.name, path.name))
            rows.append([path.stem, *(_cell(run, best) for run in runs)])
            failed |= any("error" in run for run in runs)
    print(f"{arguments.cpu_seconds:g} CPU seconds a run, in one process, seed {arguments.seed}\n")
    print(table(["file", *arguments.strategies], rows))
    return int(failed)


def _parser() -> argparse.ArgumentParser:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE")
    add("--generate", nargs="+", type=int, default=[], metavar="N", help="also a day of N customers")
    add("--strategies", nargs="+", choices=_STRATEGIES, default=_STRATEGIES)
    add("--cpu-seconds", type=float, default=10, help="for each run; default: %(default)s")
    add("--seed", type=int, default=0)
    add("--best-known", type=Path, metavar="CSV", help="a table with the columns set, file and cost")
    add("--checker", type=shlex.split, metavar="COMMAND", help="run as COMMAND INSTANCE SOLUTION")
    return parser


def write_carrier_day(folder: Path, customers: int) -> Path:
    """Write a Cordeau file of the paper's shape: a city and its country, 2 depots of 80 vehicles each.

    Seven customers in ten are in the city. A window is the morning, the afternoon or the day, in minutes.
    """
    rng = np.random.default_rng(customers)
    towns = rng.uniform(-60, 60, (30, 2))
    in_country = rng.normal(towns[rng.integers(len(towns), size=customers)], 4)
    places = np.where(rng.random((customers, 1)) < 0.7, rng.normal(0, 8, (customers, 2)), in_country)
    service, demand = rng.integers(5, 16, customers), rng.integers(1, 21, customers)
    windows = np.array([[0, 300], [300, 600], [0, 600]])[rng.integers(3, size=customers)]
    lines = [f"6 80 {customers} 2", "480 200", "480 200"]
    for row, ((x, y), (opens, closes)) in enumerate(zip(places, windows, strict=True)):
        lines.append(f"{row + 1} {x:.3f} {y:.3f} {service[row]} {demand[row]} 1 0 {opens} {closes}")
    lines += [f"{customers + 1} 6 5 0 0 0 0 0 720", f"{customers + 2} -8 -14 0 0 0 0 0 720"]
    path = folder / f"day-{customers}.txt"
    path.write_text("\n".join(lines) + "\n")
    return path


@dataclass(frozen=True)
class _CpuContext:
    """A task's context whose clock stands still while other processes have the core."""

    problem: Problem
    deadline: float

    def seconds_left(self) -> float:
        return self.deadline - time.process_time()

    def load_problem(self) -> Problem:
        return self.problem


def _solve(problem: Problem, strategy: str, seconds: float, seed: int) -> Solution:
    end = time.process_time() + seconds
    settings = Settings(time_limit=seconds, seed=seed, parameters={"strategy": strategy})
    plan = popmusic_memetic.make_plan(problem, settings)
    state = plan.start()
    while round_ := plan.next_round(state, Pace(end - (now := time.process_time()), workers=1)):
        context = _CpuContext(problem, now + round_.seconds)
        state = plan.merge(state, [task.run(context) for task in round_.tasks])
    return certify(problem, plan.outcome(state))


def _run(path: Path, strategy: str, arguments: argparse.Namespace, scratch: Path) -> Record:
    problem, began = read(path), time.process_time()
    try:
        solution = _solve(problem, strategy, arguments.cpu_seconds, arguments.seed)
    except InfeasibleError as error:
        run: Record = {"error": str(error)}
    else:
        run = {"cost": solution.cost, "cpu_seconds": round(time.process_time() - began, 2)}
        run |= {row.name: row.value for row in solution.statistics}
        run |= _checked(arguments.checker, path, solution, scratch)
    print(path.name, strategy, run, file=sys.stderr, flush=True)
    return run


def _checked(checker: Sequence[str] | None, path: Path, solution: Solution, scratch: Path) -> Record:
    if not checker:
        return {}
    write_solution(solution, scratch / "solution.json")
    return verdict([*checker, str(path), str(scratch / "solution.json")], solution.cost)


def _cell(run: Record, best_known: float | None) -> str:
    if "error" in run:
        return "failed"
    return f"{run['cost']:,.2f}" + (f" ({run['cost'] / best_known - 1:.2%})" if best_known else "")


if __name__ == "__main__":
    run_script(main)
