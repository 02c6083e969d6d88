"""Compare the speed of `auto`'s search in this checkout and in another, turn by turn.

python benchmarks/search_speed.py it16862.tsp --against ../older-checkout --iterations 2000000 --seeds 3
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from subprocess import PIPE

from report import table
from results import Record
from script import count, parser_for, run_script

_THIS_CHECKOUT = Path(__file__).resolve().parents[1]
_TIMED_SEARCH = Path(__file__).with_name("timed_search.py")
_PACKAGE_FOLDERS = (".", "solver", "db", "worker", "scheduler")
_FORMATS = {
    "iterations": ",.0f",
    "CPU s in the search": ".2f",
    "CPU s in its tasks": ".2f",
    "iterations/s in the search": ",.0f",
    "iterations/s in its tasks": ",.0f",
    "cost": ",.2f",
}


def main() -> int:
    arguments = _parser().parse_args()
    checkouts = {"other": arguments.against.resolve(), "this": _THIS_CHECKOUT}
    runs: dict[str, list[Record]] = {name: [] for name in checkouts}
    for seed in range(arguments.seeds):
        for name, run in _race(
            checkouts, [str(arguments.file), str(arguments.iterations), str(seed)]
        ).items():
            runs[name].append(run)
            print(name, f"seed {seed}", run, file=sys.stderr)
    other, this = _figures(runs["other"]), _figures(runs["this"])
    rows = [
        [name, f"{other[name]:{form}}", f"{this[name]:{form}}", f"{this[name] / other[name]:.4f}"]
        for name, form in _FORMATS.items()
    ]
    print(f"{arguments.file.name}, means of {arguments.seeds} seed(s)\n")
    print(table(["figure", "other", "this", "this / other"], rows))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("file", type=Path)
    add("--against", type=Path, required=True, metavar="CHECKOUT", help="is only read")
    add("--iterations", type=count, default=2_000_000, metavar="N", help="of a run; default: %(default)s")
    add("--seeds", type=count, default=3, metavar="N", help="runs of each checkout; default: %(default)s")
    return parser


def _race(checkouts: Mapping[str, Path], arguments: Sequence[str]) -> dict[str, Record]:
    """The one that is behind gets the next turn, so that a change in the machine's speed hits both alike."""
    with ExitStack() as cleanup:
        running = {name: cleanup.enter_context(_start(path, arguments)) for name, path in checkouts.items()}
        for process in running.values():
            cleanup.callback(process.kill)
        runs = {name: _report(process, checkouts[name]) for name, process in running.items()}
        while unfinished := [name for name, run in runs.items() if run["cost"] is None]:
            name = min(unfinished, key=lambda name: runs[name]["iterations"])
            print(file=running[name].stdin, flush=True)
            runs[name] = _report(running[name], checkouts[name])
    if not all(run["iterations"] for run in runs.values()):
        raise SystemExit("a run did not search")
    return runs


def _start(checkout: Path, arguments: Sequence[str]) -> subprocess.Popen[str]:
    variables = {
        "PYTHONPATH": os.pathsep.join(str(checkout / folder) for folder in _PACKAGE_FOLDERS),
        "PYTHONDONTWRITEBYTECODE": "1",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, str(_TIMED_SEARCH), *arguments]
    return subprocess.Popen(command, env=os.environ | variables, stdin=PIPE, stdout=PIPE, text=True)


def _report(process: subprocess.Popen[str], checkout: Path) -> Record:
    if not (line := process.stdout.readline()):
        raise SystemExit(f"the run in {checkout} failed")
    run = json.loads(line)
    if not Path(run.pop("source")).is_relative_to(checkout / "solver"):
        raise SystemExit(f"{checkout} is not a checkout of Depotwise")
    return run


def _figures(runs: Sequence[Record]) -> dict[str, float]:
    iterations, search, tasks, cost = (
        fmean(run[name] for run in runs) for name in ("iterations", "search_seconds", "task_seconds", "cost")
    )
    figures = iterations, search, tasks, iterations / search, iterations / tasks, cost
    return dict(zip(_FORMATS, figures, strict=True))


if __name__ == "__main__":
    run_script(main)
