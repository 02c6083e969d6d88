"""Plans on real roads, and compares the plan with that from a full matrix or from straight lines.

    python benchmarks/roads malta.osm.pbf customers.csv sites.csv --effort 4 --against matrix
    python benchmarks/roads rhine-neckar.osm.pbf customers.csv sites.csv --time-limit 300 --against lines
    python benchmarks/roads rhine-neckar.osm.pbf million.csv sites.csv --time-limit 1200

The graph is prepared first, and the places that cannot be driven to are left out of every plan.
"""

import json
import os
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

sys.path.insert(0, str(Path(__file__).absolute().parents[1]))

import pyarrow as pa
from measuring.solving import Protocol, open_bench
from pyarrow import csv
from results import append_result
from script import count, parser_for, run_script

from depotwise.formats import read, read_solution
from depotwise.formats.roads.writing import write_matrix
from depotwise_solver.check import evaluate
from depotwise_solver.roads.preparation import prepared

CLOCK = Path(__file__).parent.absolute() / "clock"
ROW = (
    "| {} | {} | {road_cost:,.1f} | {road_km:,.1f} | {job_seconds:.1f} | {wall_seconds:.1f} | {:,.0f} "
    "| {osrm_share:.0%} |"
)


def main() -> int:
    parser = parser_for(__doc__)
    for name in ("map", "customers", "sites"):
        parser.add_argument(name, type=lambda text: Path(text).absolute())
    parser.add_argument("--against", choices=["matrix", "lines"])
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--effort", type=float)
    parser.add_argument("--seed", type=int, nargs="+", default=[0])
    parser.add_argument("--workers", type=count, default=2)
    parser.add_argument("--capacity", type=float, default=150)
    parser.add_argument("--route-cost", type=float, default=5)
    parser.add_argument("--results", type=lambda text: Path(text).absolute())
    with tempfile.TemporaryDirectory(prefix="depotwise-roads-") as folder:
        arguments = parser.parse_args()
        with chdir(folder):
            measure(arguments, Path(folder))
    return 0


def measure(arguments, folder: Path) -> None:
    """Other files are named within the folder, since options are split at spaces."""
    (folder / "map").symlink_to(arguments.map)
    prices = {"capacity": arguments.capacity, "route_cost": arguments.route_cost}
    shared = f"--capacity={arguments.capacity} --route-cost={arguments.route_cost}"
    customers, sites, problem = arguments.customers, arguments.sites, None
    if arguments.against:
        problem = read(customers, depots=sites, roads="map", skip_bad_rows=True, **prices)
        customers = without_skipped(customers, problem, "customer")
        sites = without_skipped(sites, problem, "depot")
    else:
        prepared(Path("map"), "car", lambda done: None)
    (folder / "sites").symlink_to(sites)
    travels = {"roads": "--roads=map --skip-bad-rows"}
    if arguments.against == "matrix":
        write_matrix(problem, folder / "matrix.npy")
    if arguments.against:
        travels[arguments.against] = "--distances=matrix.npy" if arguments.against == "matrix" else ""
    os.environ["OSRM_CLOCK"] = str(clock := folder / "clock")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(CLOCK), os.environ.get("PYTHONPATH")]))
    limits = {"time_limit": arguments.time_limit, "effort": arguments.effort, "workers": arguments.workers}
    print("| plan from | seed | cost on the roads | road km | job s | wall s | all MB | tasks' CPU in OSRM |")
    print("|---" * 8 + "|")
    with open_bench(Protocol(**limits)) as bench:
        for seed in arguments.seed:
            for name, travel in travels.items():
                clock.write_text("")
                protocol = Protocol(**limits, seed=seed, options=f"--depots=sites {shared} {travel}")
                run = bench.solve(protocol, customers, folder / "plan.json")
                if "error" in run:
                    raise SystemExit(f"the plan from {name} failed: {run['error']}")
                run |= driven(folder / "plan.json", None if name == "roads" else problem)
                run["osrm_share"] = sum(map(float, clock.read_text().split())) / run["task_cpu_seconds"]
                append_result({"travel": name, "seed": seed, **limits, **run}, arguments.results)
                print(ROW.format(name, seed, run["all_processes_bytes"] / 1e6, **run), flush=True)


def without_skipped(path: Path, problem, kind: str) -> Path:
    table = csv.read_csv(path, convert_options=csv.ConvertOptions(column_types={"id": pa.string()}))
    skipped = {row.id for row in problem.skipped_rows if row.kind == kind}
    csv.write_csv(table.filter([name not in skipped for name in table["id"].to_pylist()]), f"{kind}s.csv")
    return Path(f"{kind}s.csv").absolute()


def driven(plan: Path, problem) -> dict[str, float]:
    """What a plan costs on the problem's roads. Without a problem, it was made on them."""
    if problem is None:
        saved = json.loads(plan.read_bytes())
        return {"road_cost": saved["cost"], "road_km": saved["costs"]["travel"]}
    found = evaluate(problem, read_solution(plan, problem).routes)
    return {"road_cost": found.cost, "road_km": found.distance}


if __name__ == "__main__":
    run_script(main)
