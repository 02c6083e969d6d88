"""Solves problems in one process for `side_by_side.py`, in whichever checkout is on the path.

It reads an order from standard input. After each line that it prints, it waits for one before it goes on.
"""

import hashlib
import json
import math
import sys
import time
from typing import Any

import numpy as np

import depotwise
import depotwise_solver
from depotwise import Customers, Depots, Metric, Problem, Settings, Start
from depotwise_solver.check import certify

try:
    from depotwise_solver.plans.in_process import LocalContext, run_plan
    from depotwise_solver.plans.kernel_sets import needed_kernels, warm_up
    from depotwise_solver.plans.planning import make_plan
except ImportError:  # The first release has these elsewhere.
    from depotwise_solver.in_process import LocalContext, run_plan
    from depotwise_solver.methods.kernel_sets import needed_kernels, warm_up
    from depotwise_solver.methods.planning import make_plan

_TURN_SECONDS = 0.05

CASES: dict[str, tuple[str, float, dict[str, Any]]] = {
    "anywhere-small": ("auto", 0.1, {"size": 120}),
    "anywhere": ("auto", 0.3, {"size": 5000, "metric": Metric.GREAT_CIRCLE}),
    "anywhere-capped-timed": ("auto", 0.1, {"size": 900, "windows": True, "max_depots": 6}),
    "sites": ("auto", 0.3, {"size": 100, "sites": 10, "capacity": 200}),
    "sites-large": ("auto", 0.2, {"size": 1500, "sites": 40, "capacity": 900, "max_depots": 14}),
    "fleets-windows": ("auto", 0.2, {"size": 500, "sites": 4, "vehicles": 16, "windows": True}),
    "matrix": ("auto", 0.1, {"size": 1100, "sites": 12, "forbidden": 0.0}),
    "forbidden-pairs": ("auto", 0.1, {"size": 150, "sites": 5, "forbidden": 0.2}),
    "start": ("auto", 0.2, {"size": 600, "sites": 8, "capacity": 900}),
    "alvim-taillard": ("alvim-taillard", 0.5, {"size": 1200}),
    "grasp-relinking": ("grasp-relinking", 3, {"size": 60, "sites": 6, "capacity": 150}),
    "iterative-filtering": ("iterative-filtering", 1, {"size": 80, "sites": 8, "capacity": 200}),
    "popmusic-memetic": ("popmusic-memetic", 0.1, {"size": 150, "sites": 3, "vehicles": 9, "windows": True}),
    "granular-tabu": ("granular-tabu", 0.5, {"size": 50, "sites": 5, "capacity": 150}),
    "granular-vns": ("granular-vns", 0.5, {"size": 50, "sites": 5, "capacity": 150}),
    "granular-annealing": ("granular-annealing", 0.5, {"size": 50, "sites": 5, "capacity": 150}),
    "granular-tabu-mdvrp": ("granular-tabu-mdvrp", 0.5, {"size": 60, "sites": 3, "vehicles": 4}),
}
"""The method, the effort, and the arguments of `_invented`."""


def _invented(
    size: int,
    sites: int = 0,
    capacity: float = math.inf,
    vehicles: float = math.inf,
    windows: bool = False,
    forbidden: float | None = None,
    **more: Any,
) -> Problem:
    """Customers in clusters. Depots with a number of `vehicles` are open already."""
    rng = np.random.default_rng(size)
    points = rng.uniform(0, 40, (9, 2))[rng.integers(0, 9, size + sites)] + rng.normal(
        0, 4, (size + sites, 2)
    )
    opens = rng.uniform(0, 150, size)
    times = {"opens": opens, "closes": opens + 80, "service_time": 3} if windows else {}
    customers = Customers(coordinates=points[:size], demand=rng.integers(1, 10, size), **times)
    depots = Depots.at(customers, 1500 if "metric" in more else 60)
    if sites:
        limits = {"capacity": capacity, "vehicles": vehicles, "already_open": vehicles < math.inf}
        depots = Depots(coordinates=points[size:], opening_cost=rng.uniform(50, 150, sites), **limits)
    if vehicles < math.inf:
        more["max_duration"] = 200 if windows else 130
    if forbidden is not None:
        roads = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1, 1.4, (len(points),) * 2)
        roads[:size, :size][rng.random((size, size)) < forbidden] = math.inf
        more |= {"metric": Metric.MATRIX, "distances": roads}
    return Problem(customers=customers, depots=depots, vehicle_capacity=60, **more)


class _Turns:
    """Ends the turn whenever a task looks at its clock, which every task does several times a second."""

    def __init__(self) -> None:
        self._seconds_left, self._next = LocalContext.seconds_left, math.inf
        self._began = time.process_time()
        LocalContext.seconds_left = lambda context: self._look_up(context)

    def begin(self) -> None:
        self._began, self._next = time.process_time(), 0.0

    def report(self, **result: Any) -> None:
        seconds = time.process_time() - self._began
        self._next = math.inf if result else seconds + _TURN_SECONDS
        print(json.dumps({"seconds": seconds, "source": depotwise_solver.__file__, **result}), flush=True)

    def _look_up(self, context: LocalContext) -> float:
        if time.process_time() - self._began >= self._next:
            self.report()
            input()
        return self._seconds_left(context)


def _solve(turns: _Turns, name: str, seed: int, effort: float | None, time_limit: float | None) -> None:
    method, own_effort, arguments = CASES.get(name, ("auto", 1, None))
    problem, start = _invented(**arguments) if arguments else depotwise.read(name), None
    if name == "start":
        rows = np.arange(len(problem.customers))
        start = Start.matching(
            problem, depots=rows[::10] % 7 + 1, starts=[*rows[::10], len(rows)], customers=rows + 1
        )
    for kernels in needed_kernels(method, problem):
        warm_up(kernels)
    limit = {"time_limit": time_limit} if time_limit else {"effort": effort or own_effort}
    turns.begin()
    outcome = run_plan(
        make_plan(problem, Settings(method=method, seed=seed, **limit), start), problem, time_limit
    )
    arrays = np.concatenate(
        [outcome.routes.depots, outcome.routes.starts, outcome.routes.customers], dtype=int
    )
    turns.report(cost=certify(problem, outcome).cost, routes=hashlib.sha256(arrays.tobytes()).hexdigest())


if __name__ == "__main__":
    # A process that waits for its turn then uses up none of its time limit.
    time.monotonic = time.process_time
    taking_turns = _Turns()
    for line in sys.stdin:
        order = json.loads(line)
        _solve(taking_turns, order.pop("problem"), **order)
