"""Solve a made-up network that has every rule for sites, and measure time and memory.

    python benchmarks/site_rules.py --customers 1000000 --sites 500 --time-limit 280

The exit status is 1 if no feasible solution is found.
"""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from measuring.solving import Protocol, open_bench
from pyarrow import csv
from report import table
from scipy.spatial import KDTree
from script import count, parser_for, run_script

Columns = dict[str, Any]

_PERIODS, _VEHICLE = 250, 300
_KM2_PER_CUSTOMER = 1.0
_SITES_PER_DEPOT = 4


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--customers", type=count, default=1_000_000)
    parser.add_argument("--sites", type=count, default=500)
    parser.add_argument("--time-limit", type=float, default=280.0)
    parser.add_argument("--workers", type=count, default=Protocol.workers)
    parser.add_argument("--seed", type=int, default=0, help="of the network")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    if not 12 <= arguments.sites <= arguments.customers / 10:
        parser.error("give at least 12 sites, and at least 10 customers for each")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        options = write_network(folder, arguments.customers, arguments.sites, arguments.seed)
        protocol = Protocol(time_limit=arguments.time_limit, workers=arguments.workers, options=options)
        with open_bench(protocol) as bench:
            run = bench.solve(protocol, folder / "customers.csv", folder / "solution.json")
        if "error" in run:
            raise SystemExit(run["error"])
        solution = json.loads((folder / "solution.json").read_bytes())
    figures = {
        "cost": run["cost"],
        **solution.get("costs", {}),
        "depots": len(solution["depots"]),
        "job s": run["job_seconds"],
        "wall s": run["wall_seconds"],
        "largest process MB": run["largest_process_bytes"] / 1e6,
        "all processes MB": run["all_processes_bytes"] / 1e6,
    }
    print(table(list(figures), [[f"{value:,.0f}" for value in figures.values()]]))
    return 0


def write_network(folder: Path, customers: int, sites: int, seed: int) -> str:
    """Write `customers.csv` and `sites.csv`, and return the options that go with them."""
    *tables, depots = _network(customers, sites, np.random.default_rng(seed))
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in zip(("customers.csv", "sites.csv"), tables, strict=True):
        csv.write_csv(pa.table(columns), folder / name)
    limits = f"--min-depots={math.ceil(0.9 * depots)} --max-depots={math.ceil(1.1 * depots)}"
    vehicles = f"--capacity={_VEHICLE} --route-cost=50 --split"
    return f"--depots={folder / 'sites.csv'} --use=all --periods={_PERIODS} {limits} {vehicles}"


def _network(size: int, sites: int, rng: np.random.Generator) -> tuple[Columns, Columns, int]:
    """The first sites, each with the customers nearest to it, keep every rule. Return their number too."""
    width, depots = math.sqrt(size * _KM2_PER_CUSTOMER), sites // _SITES_PER_DEPOT
    towns = rng.uniform(0, width, (sites, 2))
    in_town = towns[rng.integers(0, sites, size)] + rng.normal(0, 0.2 * width / math.sqrt(sites), (size, 2))
    points = np.where(rng.random((size, 1)) < 0.7, in_town, rng.uniform(0, width, (size, 2))).round(3)
    demand = np.where(rng.random(size) < 2e-4, 700, rng.integers(1, 30, size))

    # The last fifth of the sites are larger buildings on the plots of others.
    plots = sites - sites // 5
    plot = np.append(np.arange(plots), rng.choice(plots, sites - plots, replace=False))
    places, ids = towns[plot].round(3), np.char.add("S", np.arange(sites).astype(str))
    distance, home = KDTree(places[:depots]).query(points)
    load, reach = _PERIODS * np.bincount(home, demand, sites), np.zeros(sites)
    np.maximum.at(reach, home, distance)

    is_planned, is_large = np.arange(sites) < depots, np.arange(sites) >= plots
    usual = load.sum() / depots * np.where(is_large, 2, 1) * rng.uniform(0.9, 1.6, sites)
    rent = 0.15 * load.sum() / depots * distance.mean() * 2 / _VEHICLE * np.where(is_large, 3, 2)
    status = rng.choice(["candidate", "existing", "other"], sites, p=[0.75, 0.15, 0.1])
    rate = distance.mean() / _VEHICLE
    columns = {
        "id": ids,
        "x": places[:, 0],
        "y": places[:, 1],
        "opening_cost": (rent * rng.uniform(0.8, 1.2, sites)).round(),
        "capacity": np.maximum(usual, 1.05 * load).round(),
        "status": np.where(status == "other", np.where(is_planned, "fixed", "closed"), status),
        "closing_cost": (rent * rng.uniform(0, 0.6, sites)).round(),
        "handling_cost": (rate * rng.uniform(0.5, 1, sites)).round(4),
        "inbound_cost": (rate * np.linalg.norm(places - width / 2, axis=1) / width).round(4),
        "min_load": np.minimum(0.45 * usual, np.where(is_planned, 0.9 * load, np.inf)).round(),
        "group": np.where(np.bincount(plot)[plot] > 1, np.char.add("plot ", plot.astype(str)), ""),
        "radius": np.ceil(np.maximum(reach, np.quantile(distance, 0.99) * rng.uniform(1, 1.5, sites))),
    }

    # A tenth of the customers allow their planned depot and the five sites nearest to it.
    near = KDTree(places).query(places[:depots], 6)[1]
    lists = np.array([";".join(ids[np.union1d(row, depot)]) for depot, row in enumerate(near)], object)
    allowed = np.where(rng.random(size) < 0.1, lists[home], "")
    return (
        {"x": points[:, 0], "y": points[:, 1], "demand": demand, "allowed_depots": allowed},
        columns,
        depots,
    )


if __name__ == "__main__":
    run_script(main)
