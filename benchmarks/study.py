"""Run a study of twelve scenarios, and compare some of them with a job of their own that has as much time.

    python benchmarks/study.py --own Redesign "Depots 8"

It takes `--seconds` for the study, and again for each scenario after `--own`. The exit status is 1 if the
study's command takes longer than that, or if a scenario is over 0.3% dearer than its own job.
"""

import csv
import json
import tempfile
from pathlib import Path

import numpy as np
from measuring.solving import Protocol, open_bench
from report import table
from results import Record
from script import count, parser_for, run_script

import depotwise

_LARGEST_GAP = 0.003
_SHARE_FOR_SEARCHING = 0.95
"""The rest of the study's seconds are for reading its files and writing its report."""
_SIDE, _DEPOTS_TODAY = 600, 6
_SHARED = """
file = "customers.csv"
[options]
depots = "sites.csv"
capacity = 150
route_cost = 30
use = "all"
"""
_SCENARIOS = {
    "Today": 'column = { allowed_depots = "today" }',
    "Redesign": "",
    "Redesign, demand +20%": 'demand_factor = 1.2\ndepots_of = "Redesign"',
    "Demand +20%": "demand_factor = 1.2",
    "Dearer fuel": "cost_per_km = 1.25",
    "Larger vehicles": "capacity = 200",
    "Without S1": 'status = { S1 = "closed" }',
    **{f"Depots {depots}": f"depot_count = {depots}" for depots in (6, 8, 10, 12, 14)},
}


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--customers", type=count, default=5000)
    parser.add_argument("--sites", type=count, default=60, help="at least 14")
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--workers", type=count, default=2)
    parser.add_argument("--seed", type=int, default=0, help="of the places and of the searches")
    own = {"choices": [*_SCENARIOS, "all"], "default": ["Redesign", "Depots 8"], "metavar": "SCENARIO"}
    parser.add_argument("--own", nargs="*", help="one of %(choices)s; default: %(default)s", **own)
    parser.add_argument("--report", type=Path, help="keep the study's report: .html or .xlsx")
    arguments = parser.parse_args()
    limit = _SHARE_FOR_SEARCHING * arguments.seconds
    protocol = Protocol(time_limit=limit, seed=arguments.seed, workers=arguments.workers)
    with tempfile.TemporaryDirectory() as scratch, open_bench(protocol) as bench:
        path = _write_study(Path(scratch), arguments.customers, arguments.sites, arguments.seed)
        outputs = [path.with_suffix(".json"), *filter(None, [arguments.report])]
        with depotwise.Client(home=bench.home) as client:
            client.submit_study(path, effort=1e-4).wait()
            run = bench.study(protocol, path, outputs)
            if "error" in run:
                raise SystemExit(run["error"])
            scenarios = json.loads(outputs[0].read_bytes())["scenarios"]
            for scenario in scenarios:
                if scenario["cost"] and {"all", scenario["name"]} & set(arguments.own):
                    problem = client.job(scenario["job"]).problem()
                    job = client.submit(problem, time_limit=arguments.seconds, seed=arguments.seed)
                    scenario["own"] = job.wait().best_cost
    print(table(["scenario", "depots", "cost", "noise", "own job", "gap"], list(map(_row, scenarios))))
    print(f"The study's command took {run['wall_seconds']:.1f} s, and {run['cpu_seconds']:.1f} s of CPU.")
    missed = (each["cost"] is None or _gap(each) > _LARGEST_GAP for each in scenarios)
    return int(run["wall_seconds"] > arguments.seconds or any(missed))


def _write_study(folder: Path, customers: int, sites: int, seed: int) -> Path:
    """Most customers live in 40 towns. Opening costs grow with their number, so that about ten depots pay."""
    rng = np.random.default_rng(seed)
    towns = rng.uniform(0, _SIDE, (40, 2))[rng.integers(40, size=customers)] + rng.normal(
        0, 15, (customers, 2)
    )
    places = np.where(rng.random((customers, 1)) < 0.7, towns, rng.uniform(0, _SIDE, (customers, 2))).round(2)
    plots, demand = rng.uniform(0, _SIDE, (sites, 2)).round(2), rng.integers(1, 20, customers)
    today = np.linalg.norm(places[:, None] - plots[:_DEPOTS_TODAY], axis=2).argmin(axis=1)
    opening, is_today = (customers * rng.uniform(0.5, 0.8, sites)).round(), np.arange(sites) < _DEPOTS_TODAY
    loads_today = np.bincount(today, demand, sites)
    _write_table(
        folder / "customers.csv",
        {
            "id": range(customers),
            "x": places[:, 0],
            "y": places[:, 1],
            "demand": demand,
            "today": [f"S{n + 1}" for n in today],
        },
    )
    _write_table(
        folder / "sites.csv",
        {
            "id": [f"S{n + 1}" for n in range(sites)],
            "x": plots[:, 0],
            "y": plots[:, 1],
            "opening_cost": opening,
            "capacity": np.maximum(demand.sum() * rng.uniform(0.2, 0.35, sites), 1.1 * loads_today).round(),
            "status": np.where(is_today, "existing", "candidate"),
            "closing_cost": (0.2 * opening * is_today).round(),
            "handling_cost": rng.uniform(0.1, 0.3, sites).round(2),
        },
    )
    path = folder / "study.toml"
    path.write_text(
        _SHARED + "".join(f'[[scenario]]\nname = "{name}"\n{keys}\n' for name, keys in _SCENARIOS.items())
    )
    return path


def _write_table(path: Path, columns: Record) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])


def _gap(scenario: Record) -> float:
    return scenario["cost"] / scenario.get("own", scenario["cost"]) - 1


def _row(scenario: Record) -> list[str]:
    if scenario["cost"] is None:
        return [scenario["name"], "", scenario["state"], "", "", ""]
    noise = "" if scenario["noise"] is None else f"{scenario['noise'] / scenario['cost']:.2%}"
    own = [f"{scenario['own']:,.0f}", f"{_gap(scenario):+.2%}"] if "own" in scenario else ["", ""]
    return [scenario["name"], str(len(scenario["depots"])), f"{scenario['cost']:,.0f}", noise, *own]


if __name__ == "__main__":
    run_script(main)
