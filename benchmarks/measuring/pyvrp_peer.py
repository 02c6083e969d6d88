"""Solve a routing file with PyVRP, on one core, and write the solution as `depotwise solve` does.

The file is read by Depotwise, and the routes are costed by its check, so that both solve the same problem.
"""

import json
import math
import sys
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import psutil
import pyvrp
import typer
from pyvrp.stop import MaxRuntime

from depotwise import DepotwiseError, InputError, Metric, Problem, write_solution
from depotwise.cli.option_groups import with_option_groups
from depotwise.cli.options import ProblemFile
from depotwise_solver.check import certify, evaluate
from depotwise_solver.check.travel import travel
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.route_set import RouteSet
from measuring.metering import peak_resident_bytes

MOST_CUSTOMERS = 10_000
"""PyVRP holds two dense matrices, and copies them: about 4 GB at this size."""

_SCALES = {
    Metric.NEAREST_INTEGER: 1,
    Metric.HUNDREDTHS_UP: 1,
    Metric.TENTHS_DOWN: 10,
    Metric.THOUSANDTHS: 1000,
}
_FINE_SCALE = 10_000
_NO_LIMIT = np.iinfo(np.int64).max
_NOISE = 1e-6


def main(
    source: ProblemFile,
    output: Annotated[Path, typer.Option("--output", "-o")],
    time_limit: Annotated[float, typer.Option()],
    seed: int = 0,
) -> None:
    """Print the run's figures as JSON. `job_seconds`, as PyVRP counts them, leave out its set-up."""
    problem = source.read()
    result = pyvrp.solve(translate(problem), MaxRuntime(time_limit), seed, collect_stats=False)
    routes = RouteSet.from_lists(
        (route.start_depot(), [activity.idx for activity in route if activity.is_client()])
        for route in result.best.routes()
    )
    solution = certify(problem, Outcome(routes, evaluate(problem, routes).cost))
    write_solution(solution, output)
    figures = {
        "cost": solution.cost,
        "job_seconds": result.runtime,
        "cpu_seconds": time.process_time(),
        "largest_process_bytes": peak_resident_bytes(psutil.Process()),
        "ended_at": time.time(),
    }
    print(json.dumps(figures))


def translate(problem: Problem) -> pyvrp.ProblemData:
    """PyVRP takes whole numbers. Each is rounded so that what is feasible there is feasible here."""
    _require_routing(problem)
    customers, depots, scale = problem.customers, problem.depots, _scale(problem)
    count = len(customers)

    def up(value: float) -> int:
        return math.ceil(scale * value - _NOISE)

    def down(value: float) -> int:
        return math.floor(scale * value + _NOISE) if math.isfinite(value) else _NO_LIMIT

    clients = [
        pyvrp.Client(
            row,
            delivery=[up(customers.demand[row])],
            service_duration=up(customers.service_time[row]),
            tw_early=up(customers.opens[row]),
            tw_late=down(customers.closes[row]),
        )
        for row in range(count)
    ]
    fleets = [
        pyvrp.VehicleType(
            int(min(depots.vehicles[row], count)),
            capacity=[down(problem.vehicle_capacity)],
            start_depot=row,
            end_depot=row,
            fixed_cost=round(scale * problem.route_cost),
            tw_early=up(depots.opens[row]),
            tw_late=down(depots.closes[row]),
            shift_duration=down(problem.max_duration),
        )
        for row in np.flatnonzero(depots.vehicles > 0).tolist()
    ]
    locations = [pyvrp.Location(x, y) for x, y in np.vstack([customers.coordinates, depots.coordinates])]
    homes = [pyvrp.Depot(count + row) for row in range(len(depots))]
    costs, times = _matrices(problem, scale)
    return pyvrp.ProblemData(locations, clients, homes, fleets, [costs], [times])


def _require_routing(problem: Problem) -> None:
    depots = problem.depots
    if depots.cost_to_open.any() or np.isfinite(depots.capacity).any() or problem.max_depots is not None:
        raise InputError("PyVRP does not choose depots, and knows no depot capacity")
    if len(problem.customers) > MOST_CUSTOMERS:
        raise InputError(f"PyVRP's dense matrices are too large above {MOST_CUSTOMERS:,} customers")


def _scale(problem: Problem) -> int:
    """The metric's own unit, as in PyVRP's benchmarks, if everything else is whole in it too."""
    customers, depots = problem.customers, problem.depots
    scale = _SCALES.get(problem.metric, _FINE_SCALE)
    limits = [problem.vehicle_capacity, problem.max_duration, problem.route_cost]
    columns = customers.demand, customers.service_time, customers.opens, customers.closes
    values = scale * np.concatenate([limits, *columns, depots.opens, depots.closes])
    return scale if np.allclose(values, np.rint(values), rtol=0, atol=_NOISE) else _FINE_SCALE


def _matrices(problem: Problem, scale: int) -> tuple[np.ndarray, np.ndarray]:
    places = np.arange(len(problem.customers) + len(problem.depots))
    costs = np.empty((len(places), len(places)), np.int64)
    times = np.empty_like(costs) if problem.has_times else costs
    for place in places:
        legs = scale * travel(problem, places[place : place + 1], places)
        legs[place] = 0
        times[place] = np.ceil(legs - _NOISE)
        costs[place] = np.rint(legs)
    return costs, times


if __name__ == "__main__":
    try:
        typer.run(with_option_groups(main))
    except DepotwiseError as error:
        sys.exit(" ".join(str(error).split()))
