"""Solve one file at a fixed effort with different numbers of workers, and compare routes and times.

    python benchmarks/scaling.py usa115475.tsp --effort 1 --workers 1 2

The exit status is 1 if the routes differ.
"""

import json
import tempfile
from pathlib import Path

from measuring.solving import Protocol, open_bench
from report import table
from results import Record
from script import parser_for, run_script


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--method", default=Protocol.method)
    parser.add_argument("--seed", type=int, default=Protocol.seed)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2], help="default: 1 2")
    arguments = parser.parse_args()
    settings = {"effort": arguments.effort, "method": arguments.method, "seed": arguments.seed}
    runs = [_solve(arguments.file, Protocol(workers=workers, **settings)) for workers in arguments.workers]
    heading = ["workers", "cost", "routes", "job s", "speed-up", "wall s", "CPU s", "CPU ms per customer"]
    print(table(heading, [_row(run, runs[0]) for run in runs]))
    return int(any(run["routes"] != runs[0]["routes"] for run in runs))


def _solve(problem: Path, protocol: Protocol) -> Record:
    with tempfile.TemporaryDirectory() as scratch, open_bench(protocol) as bench:
        solution = Path(scratch, "solution.json")
        run = bench.solve(protocol, problem, solution)
        if "error" in run:
            raise SystemExit(run["error"])
        routes = [
            (route["depot"], route["customers"]) for route in json.loads(solution.read_bytes())["routes"]
        ]
    return run | {"workers": protocol.workers, "routes": routes}


def _row(run: Record, first: Record) -> list[str]:
    return [
        str(run["workers"]),
        f"{run['cost']:,.2f}",
        "" if run is first else "identical" if run["routes"] == first["routes"] else "DIFFERENT",
        f"{run['job_seconds']:.1f}",
        f"{first['job_seconds'] / run['job_seconds']:.2f}",
        f"{run['wall_seconds']:.1f}",
        f"{run['cpu_seconds']:.1f}",
        f"{1000 * run['cpu_seconds'] / run['customers']:.3f}",
    ]


if __name__ == "__main__":
    run_script(main)
