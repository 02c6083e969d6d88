"""Solve the same problems in this checkout and in another, turn by turn, and compare routes and CPU time.

python benchmarks/side_by_side.py --against ../older-checkout
python benchmarks/side_by_side.py --against ../older-checkout --cpu-seconds 20 --seeds 3 it16862.tsp

Without files, it takes small problems of every kind and method. Under an effort, the exit status is 1 if
any routes differ.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from subprocess import PIPE

from report import table
from results import Record
from script import count, parser_for, run_script
from side_by_side_run import CASES

_THIS_CHECKOUT = Path(__file__).resolve().parents[1]
_RUN = Path(__file__).with_name("side_by_side_run.py")
_PACKAGE_FOLDERS = (".", "solver", "db", "worker", "scheduler")


def main() -> int:
    arguments = _parser().parse_args()
    pairs = []
    with ExitStack() as cleanup:
        checkouts = arguments.against.resolve(), _THIS_CHECKOUT
        running = {cleanup.enter_context(_start(checkout)): checkout for checkout in checkouts}
        for process in running:
            cleanup.callback(process.kill)
        for name in arguments.problems or CASES:
            for seed in range(arguments.seeds):
                order = {"problem": name, "seed": seed, "effort": arguments.effort}
                other, this = _in_turns(running, order | {"time_limit": arguments.cpu_seconds})
                pairs.append((f"{Path(name).name}, seed {seed}", other, this))
                print(*_row(*pairs[-1]), sep="  ", file=sys.stderr, flush=True)
    header = ["problem", "routes", "cost", "this / other", "CPU s", "this / other"]
    print(table(header, [_row(*pair) for pair in pairs]))
    cost = fmean(this["cost"] / other["cost"] for _, other, this in pairs)
    cpu = sum(this["seconds"] for _, _, this in pairs) / sum(other["seconds"] for _, other, _ in pairs)
    print(f"\nthis / other: {cost:.5f} in mean cost, {cpu:.3f} in total CPU time")
    differ = any(other["routes"] != this["routes"] for _, other, this in pairs)
    return int(differ and arguments.cpu_seconds is None)


def _parser() -> argparse.ArgumentParser:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("problems", nargs="*", metavar="PROBLEM", help=f"a file for `auto`, or one of: {', '.join(CASES)}")
    add("--against", type=Path, required=True, metavar="CHECKOUT", help="is only read")
    add("--seeds", type=count, default=1, metavar="N", help="runs of each problem; default: %(default)s")
    limit = parser.add_mutually_exclusive_group().add_argument
    limit("--effort", type=float, help="default: 1 for a file, and little for the small problems")
    limit("--cpu-seconds", type=float, metavar="S", help="a time limit, on a clock that counts CPU time")
    return parser


def _start(checkout: Path) -> subprocess.Popen[str]:
    variables = {
        "PYTHONPATH": os.pathsep.join(str(checkout / folder) for folder in _PACKAGE_FOLDERS),
        "PYTHONDONTWRITEBYTECODE": "1",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, str(_RUN)]
    return subprocess.Popen(command, env=os.environ | variables, stdin=PIPE, stdout=PIPE, text=True)


def _in_turns(running: Mapping[subprocess.Popen[str], Path], order: Record) -> list[Record]:
    """The one that is behind gets the next turn, so that a change in the machine's speed hits both alike."""
    runs = {process: _turn(process, checkout, json.dumps(order)) for process, checkout in running.items()}
    while unfinished := [process for process, run in runs.items() if "cost" not in run]:
        process = min(unfinished, key=lambda process: runs[process]["seconds"])
        runs[process] = _turn(process, running[process], "")
    return list(runs.values())


def _turn(process: subprocess.Popen[str], checkout: Path, line: str) -> Record:
    print(line, file=process.stdin, flush=True)
    if not (answer := process.stdout.readline()):
        raise SystemExit(f"the run in {checkout} failed")
    run = json.loads(answer)
    if not Path(run["source"]).is_relative_to(checkout / "solver"):
        raise SystemExit(f"{checkout} is not a checkout of Depotwise")
    return run


def _row(name: str, other: Record, this: Record) -> list[str]:
    return [
        name,
        "same" if this["routes"] == other["routes"] else "DIFFERENT",
        f"{this['cost']:,.2f}",
        f"{this['cost'] / other['cost']:.5f}",
        f"{this['seconds']:.2f}",
        f"{this['seconds'] / other['seconds']:.3f}",
    ]


if __name__ == "__main__":
    run_script(main)
