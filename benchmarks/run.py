"""Solve benchmark files with `depotwise solve`, one at a time, and print a Markdown table.

    python benchmarks/run.py prins tuzun --data DATA --best-known best.csv --time-limit 20 --results lrp.jsonl

The exit status is 1 if Depotwise failed on any file. benchmarks/README.md explains the columns.
"""

import argparse
import json
import math
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import chain, product
from pathlib import Path
from typing import NamedTuple

from measuring.peer import Peer, solve_side_by_side
from measuring.solving import Protocol, open_bench
from report import BestKnown, read_best_known, report
from results import Record, append_result, read_results
from script import count, parser_for, run_script

# A checker may print its cost rounded to two decimals.
_PRINTED_COST_ERROR = 0.0051


class Entry(NamedTuple):
    """One solver, with one limit and seed, on one file."""

    protocol: Protocol | Peer
    problem: Path

    @property
    def label(self) -> Record:
        return {"set": self.problem.parent.name, "file": self.problem.name, "protocol": asdict(self.protocol)}

    def solution_in(self, folder: Path) -> Path:
        protocol = self.protocol
        solver = "pyvrp" if isinstance(protocol, Peer) else protocol.method
        limit = f"{protocol.time_limit:g}s" if protocol.time_limit else f"effort{protocol.effort or 1:g}"
        path = (
            folder / self.problem.parent.name / f"{self.problem.name}.{solver}-{limit}-{protocol.seed}.json"
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


Solver = Callable[[Sequence[Entry], Path, argparse.Namespace], Iterator[tuple[Entry, Record]]]


def main() -> int:
    arguments = _parser().parse_args()
    best_known = read_best_known(arguments.best_known) if arguments.best_known else {}
    files = list(
        dict.fromkeys(path for name in arguments.names for path in _find_files(name, arguments.data))
    )
    common = {name: getattr(arguments, name) for name in ("method", "workers", "cold", "options")}
    limits = dict.fromkeys(product(arguments.time_limit, arguments.effort))
    ours = [Protocol(time_limit=seconds, effort=effort, **common) for seconds, effort in limits]
    has_peer = arguments.peer or arguments.peer_only
    peers = [Peer.beside(protocol, arguments.peer_time_factor) for protocol in ours if has_peer]
    failed = False
    if not arguments.peer_only:
        runs = _runs(files, ours, _solve_with_depotwise, arguments)
        _print_tables(runs, arguments.seed, best_known)
        failed = any("error" in run for run in chain(*runs.values()))
    _print_tables(_runs(files, peers, _solve_with_peer, arguments), arguments.seed, best_known)
    return int(failed)


def _runs(
    files: Sequence[Path], protocols: Sequence[Protocol | Peer], solver: Solver, arguments: argparse.Namespace
) -> dict[Protocol | Peer, list[Record]]:
    """Return each protocol's runs with every seed. Those that the results file lacks are made now."""
    entries = {
        protocol: [
            Entry(replace(protocol, seed=seed), path)
            for seed in dict.fromkeys(arguments.seed)
            for path in files
        ]
        for protocol in protocols
    }
    runs = {_key(run): run for run in read_results(arguments.results)}
    missing = [entry for entry in chain(*entries.values()) if _key(entry.label) not in runs]
    for run in _checked_runs(missing, solver, arguments) if missing else []:
        runs[_key(run)] = run
        append_result(run, arguments.results)
        print(f"{run['set']}/{run['file']}: {run.get('error') or run['cost']}", file=sys.stderr)
    return {protocol: [runs[_key(entry.label)] for entry in own] for protocol, own in entries.items()}


def _print_tables(
    runs: Mapping[Protocol | Peer, Sequence[Record]], seeds: Sequence[int], best_known: BestKnown
) -> None:
    seeding = f"seed{'s' * (len(seeds) > 1)} {', '.join(map(str, seeds))}"
    for protocol, own in runs.items():
        print(f"{protocol.heading()}, {seeding}\n\n{report(own, best_known)}\n", flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add(
        "names",
        nargs="+",
        metavar="NAME",
        help="a set (a folder), a file or a pattern, inside the data folder",
    )
    add("--data", type=Path, default=Path(), metavar="FOLDER", help="default: the current folder")
    add("--best-known", type=Path, metavar="CSV", help="a table with the columns set, file and cost")
    add(
        "--checker",
        type=shlex.split,
        metavar="COMMAND",
        help="run as COMMAND INSTANCE SOLUTION; prints the cost",
    )
    add("--results", type=Path, metavar="FILE", help="JSON lines; runs that it holds are not made again")
    add("--solutions", type=Path, metavar="FOLDER", help="keep the solution files here")
    stopping = parser.add_mutually_exclusive_group()
    stopping.add_argument("--time-limit", type=float, nargs="+", default=[None], metavar="SECONDS")
    stopping.add_argument("--effort", type=float, nargs="+", default=[None], metavar="X")
    add("--method", default=Protocol.method)
    add("--seed", type=int, nargs="+", default=[Protocol.seed])
    add("--workers", type=int, default=Protocol.workers, help="default: %(default)s")
    add("--options", default="", help="more options for solve, as in --options='--capacity 150'")
    add("--cold", action="store_true", help="let each solve start its own servers and workers")
    add(
        "--status-every",
        type=float,
        metavar="SECONDS",
        help="time `depotwise status` this often during a run",
    )
    add("--peer", choices=["pyvrp"], help="afterwards, solve the same files with this solver too")
    add("--peer-only", action="store_true", help="run the peer, and not Depotwise")
    add("--peer-processes", type=count, default=1, metavar="N", help="the peer solves N files at a time")
    add(
        "--peer-time-factor",
        type=float,
        default=2,
        metavar="X",
        help="the peer has X times the time limit; default: 2",
    )
    return parser


def _find_files(name: str, data: Path) -> list[Path]:
    path = data / name
    found = path.glob("[!.]*") if path.is_dir() else [path] if path.exists() else path.parent.glob(path.name)
    files = sorted(file.absolute() for file in found if file.is_file())
    if not files:
        raise SystemExit(f"no file matches {path}")
    return files


def _key(run: Record) -> str:
    return json.dumps([run["set"], run["file"], run["protocol"]], sort_keys=True)


def _checked_runs(
    entries: Sequence[Entry], solver: Solver, arguments: argparse.Namespace
) -> Iterator[Record]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.solutions or Path(scratch)
        for entry, run in solver(entries, folder, arguments):
            if arguments.checker and "error" not in run:
                files = entry.problem, entry.solution_in(folder)
                run |= verdict([*arguments.checker, *map(str, files)], run["cost"])
            yield entry.label | run


def _solve_with_depotwise(
    entries: Sequence[Entry], folder: Path, arguments: argparse.Namespace
) -> Iterator[tuple[Entry, Record]]:
    with open_bench(entries[0].protocol, arguments.status_every) as bench:
        for entry in entries:
            yield entry, bench.solve(*entry, entry.solution_in(folder))


def _solve_with_peer(
    entries: Sequence[Entry], folder: Path, arguments: argparse.Namespace
) -> Iterator[tuple[Entry, Record]]:
    with_solutions = [(*entry, entry.solution_in(folder)) for entry in entries]
    for index, run in solve_side_by_side(with_solutions, arguments.peer_processes):
        yield entries[index], run


def verdict(command: Sequence[str], cost: float) -> Record:
    """Run an outside checker. Return its cost, and an `error` unless it accepts the solution at ours."""
    checker = subprocess.run(command, capture_output=True, text=True, check=False)
    if checker.returncode:
        return {"error": f"the checker refused it: {(checker.stderr or checker.stdout).strip()[-300:]}"}
    try:
        checked = float(checker.stdout.split()[-1])
    except (IndexError, ValueError):
        return {"error": f"the checker printed no cost, but {checker.stdout[-100:]!r}"}
    if math.isclose(checked, cost, rel_tol=1e-9, abs_tol=_PRINTED_COST_ERROR):
        return {"checked_cost": checked}
    return {"checked_cost": checked, "error": f"the checker's cost is {checked}, not {cost}"}


if __name__ == "__main__":
    run_script(main)
