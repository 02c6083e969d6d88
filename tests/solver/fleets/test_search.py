"""The search's running totals with a mixed fleet, against the independent check."""

from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.auto.first_routes import first_routes
from depotwise_solver.check import evaluate
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.regions.contraction import Contraction
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling
from depotwise_solver.search.subproblem import scaled_subproblem
from tests.solver.fleets.random_fleets import random_problem


@pytest.mark.parametrize("is_contracted", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_what_the_search_gains_and_keeps_is_what_the_check_finds(seed, is_contracted):
    """A handling cost puts every problem into the richest variant of the search."""
    problem = random_problem(seed, size=40, sites=3, rate=0.6)
    depots = replace(problem.depots, handling_cost=1, radius=np.inf, capacity=np.inf)
    problem = replace(problem, depots=depots, allow_unserved=True, max_depots=None)
    region, rng = Region.whole(problem), np.random.default_rng(seed)
    start = first_routes(region, 40 + rng.integers(0, 2, 40))
    free = rng.random(40) < 0.5 if is_contracted else None
    search, unit = Annealer(region, start, free), scaled_subproblem(Contraction(region, start, free))[1]

    def costs():
        routes, totals = search.best(), search._best.totals
        found = evaluate(problem, replace(routes.served, depots=routes.served.depots - 40))
        assert found.faults == ()
        assert region.evaluate(routes).cost == pytest.approx(found.cost)
        assert region.evaluate(routes).left_out == totals["left_out"]
        return np.array([found.cost, (totals["travel"] + totals["fixed_cost"]) / unit])

    before = costs()
    search.run(3000, Cooling(3.0, 0.1), make_rng(seed))
    gained, counted = before - costs()
    assert gained == pytest.approx(counted, abs=0.01)
