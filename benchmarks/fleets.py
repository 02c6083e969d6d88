"""Solve a made-up network with three types of vehicle, two loads, windows and reloads.

    python benchmarks/fleets.py --customers 200000 --sites 100 --time-limit 55 300

The exit status is 1 if no feasible solution is found.
"""

import math
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from measuring.solving import Protocol, open_bench
from pyarrow import csv
from report import table
from script import count, parser_for, run_script

_KM2_PER_CUSTOMER = 0.5
_HEADER = ["time limit", "cost", "job s", "wall s", "largest process MB", "all processes MB"]


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--customers", type=count, default=200_000)
    parser.add_argument("--sites", type=count, default=100)
    parser.add_argument("--time-limit", type=float, nargs="+", default=[55.0, 300.0])
    parser.add_argument("--workers", type=count, default=Protocol.workers)
    parser.add_argument("--seed", type=int, default=0, help="of the network")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        options = write_network(folder, arguments.customers, arguments.sites, arguments.seed)
        for seconds in arguments.time_limit:
            protocol = Protocol(time_limit=seconds, workers=arguments.workers, options=options)
            with open_bench(protocol) as bench:
                run = bench.solve(protocol, folder / "customers.csv", folder / "solution.json")
            if "error" in run:
                raise SystemExit(run["error"])
            times = seconds, run["cost"], run["job_seconds"], run["wall_seconds"]
            rows.append([*times, run["largest_process_bytes"] / 1e6, run["all_processes_bytes"] / 1e6])
    print(table(_HEADER, [[f"{value:,.0f}" for value in row] for row in rows]))
    return 0


def write_network(folder: Path, size: int, sites: int, seed: int) -> str:
    """Write the three tables, and return the options that go with them. The cheapest type has a count."""
    rng, width = np.random.default_rng(seed), math.sqrt(size * _KM2_PER_CUSTOMER)
    towns = rng.uniform(0, width, (sites, 2)).round(3)
    in_town = towns[rng.integers(0, sites, size)] + rng.normal(0, 0.2 * width / math.sqrt(sites), (size, 2))
    points = np.where(rng.random((size, 1)) < 0.7, in_town, rng.uniform(0, width, (size, 2))).round(3)
    opens, demand = rng.choice([7, 9, 11, 13], size), rng.integers(5, 90, size)
    tables = {
        "customers": {
            "x": points[:, 0],
            "y": points[:, 1],
            "demand": demand,
            "volume": (demand * rng.uniform(0.002, 0.012, size)).round(2),
            "service_time": np.full(size, 5),
            "opens": [f"{hour}:00" for hour in opens],
            "closes": [f"{hour}:00" for hour in opens + rng.choice([2, 4], size)],
        },
        "sites": {"x": towns[:, 0], "y": towns[:, 1], "opening_cost": rng.integers(2000, 4000, sites)},
        "vehicles": {
            "type": ["small van", "van", "truck"],
            "capacity": [500, 1100, 3000],
            "capacity_volume": [3.5, 8, 16],
            "count": [None, size // 100, None],
            "fixed_cost": [70, 90, 190],
            "cost_per_km": [0.25, 0.32, 0.6],
            "max_trips": [4, 3, 1],
            "reload_time": [15, 20, 0],
            "max_duration": [600, 600, 600],
        },
    }
    for name, columns in tables.items():
        csv.write_csv(pa.table(columns), folder / f"{name}.csv")
    return f"--depots={folder / 'sites.csv'} --vehicles={folder / 'vehicles.csv'} --speed=45"


if __name__ == "__main__":
    run_script(main)
