"""Find the CPU time that `auto` needs to match another method's final cost, both through the queue.

    python benchmarks/time_to_match.py usa115475.tsp --method alvim-taillard

The exit status is 1 if no effort up to the highest matches it.
"""

import argparse
import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from measuring.solving import Bench, Protocol, open_bench
from report import table
from results import Record
from script import parser_for, run_script

_TIMES = {"CPU s in tasks": "task_cpu_seconds", "CPU s of all": "cpu_seconds", "job s": "job_seconds"}


def main() -> int:
    arguments = _parser().parse_args()
    auto = Protocol(seed=arguments.seed, workers=arguments.workers)
    other = replace(auto, method=arguments.method, effort=arguments.effort)
    with open_bench(other) as bench:
        target = _solve(bench, other, arguments.file)
        runs = try_efforts(
            lambda effort: _solve(bench, replace(auto, effort=effort), arguments.file),
            target["cost"],
            (arguments.lowest_effort, arguments.highest_effort),
            arguments.bisections,
        )
    print(f"{arguments.file.name}, {arguments.workers} workers, seed {arguments.seed}\n")
    rows = [_row(run, target) for run in [target, *runs]]
    print(table(["method", "effort", "cost", "against the target", *_TIMES], rows), end="\n\n")
    match = next((run for run in runs if run["cost"] <= target["cost"]), None)
    if match is None:
        print(f"`auto` does not match `{other.method}` up to effort {runs[-1]['effort']:g}.")
        return 1
    print(f"`auto` matches `{other.method}` at effort {match['effort']:g}:\n")
    print(table(["time", other.method, "auto", "ratio"], [_ratio(name, target, match) for name in _TIMES]))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("file", type=Path)
    add("--method", default="alvim-taillard", help="the one to match; default: %(default)s")
    add("--effort", type=_effort, default=1.0, help="that method's; default: 1")
    add("--lowest-effort", type=_effort, default=0.005, metavar="X", help="default: %(default)s")
    add("--highest-effort", type=_effort, default=10.0, metavar="X", help="default: 10")
    add("--bisections", type=int, default=2, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=Protocol.seed)
    add("--workers", type=int, default=Protocol.workers, help="default: %(default)s")
    return parser


def _effort(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return float(text)


def try_efforts(
    solve: Callable[[float], Record], target: float, efforts: tuple[float, float], bisections: int
) -> list[Record]:
    """Double the effort until the cost is no higher than the target, then bisect. Return all, by effort."""
    runs: dict[float, Record] = {}

    def matches(effort: float) -> bool:
        runs[effort] = solve(effort)
        return runs[effort]["cost"] <= target

    (high, highest), low = efforts, None
    while not (matched := matches(high)) and high < highest:
        low, high = high, min(2 * high, highest)
    for _ in range(bisections if matched and low else 0):
        middle = float(f"{math.sqrt(low * high):.3g}")
        low, high = (low, middle) if matches(middle) else (middle, high)
    return [runs[effort] for effort in sorted(runs)]


def _solve(bench: Bench, protocol: Protocol, problem: Path) -> Record:
    with tempfile.TemporaryDirectory() as scratch:
        run = bench.solve(protocol, problem, Path(scratch, "solution.json"))
    if "error" in run:
        raise SystemExit(run["error"])
    run |= {"method": protocol.method, "effort": protocol.effort}
    print(*_row(run, run)[:3], *(f"{run[field]:.2f}" for field in _TIMES.values()), file=sys.stderr)
    return run


def _row(run: Record, target: Record) -> list[str]:
    above = "" if run is target else f"{run['cost'] / target['cost'] - 1:+.3%}"
    times = (f"{run[field]:.2f}" for field in _TIMES.values())
    return [run["method"], f"{run['effort']:g}", f"{run['cost']:,.2f}", above, *times]


def _ratio(name: str, target: Record, match: Record) -> list[str]:
    theirs, ours = target[_TIMES[name]], match[_TIMES[name]]
    return [name, f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.2f} : 1"]


if __name__ == "__main__":
    run_script(main)
