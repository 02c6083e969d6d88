"""The choice of depots, and the customers' assignment to them, under the rules for sites."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.location.facility import exchange
from depotwise_solver.auto.location.facility.exchange import Exchange
from depotwise_solver.auto.location.facility.model import Calibration
from depotwise_solver.auto.location.facility.ruled_chooser import RuledChooser
from depotwise_solver.auto.location.ruled_options import RuledSearch
from depotwise_solver.auto.location.survey import survey
from depotwise_solver.auto.method import make_plan
from depotwise_solver.check import certify
from depotwise_solver.construction.assignment import assign
from depotwise_solver.construction.transport import transport_between
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.settings import Settings
from depotwise_solver.regions.region import Region
from tests.solver.problems import run_stored, scattered
from tests.solver.sites.random_rules import with_random_rules

NO_DEPOTS = np.empty(0, np.int64)


@pytest.mark.parametrize("seed", range(8))
def test_a_flow_between_least_loads_and_capacities_equals_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    cost, demand = rng.random((20, 5)) + np.arange(5) / 4, rng.integers(1, 9, 20).astype(float)
    least = demand.sum() * rng.uniform(0.05, 0.19, 5)
    capacity = demand.sum() * rng.uniform(0.21, 0.5, 5)
    flow, prices = transport_between(cost, demand, least, capacity, np.tile(np.arange(5), (20, 1)), bonus=50)
    loads, served = np.tile(np.eye(5), 20), np.repeat(np.eye(20), 5, axis=1)
    best = linprog(cost.ravel(), np.vstack([loads, -loads]), np.append(capacity, -least), served, demand)
    assert (flow * cost).sum() == pytest.approx(best.fun)
    assert flow.sum(axis=0)[prices < -1e-9] == pytest.approx(least[prices < -1e-9])
    assert (prices < -1e-9).any()


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_the_models_best_option_and_no_move_beats_its_bound(seed, monkeypatch):
    problem = with_random_rules(seed, customers=30, sites=7, share=0.6, timed=False)
    problem = replace(problem, customers=replace(problem.customers, allowed_depots=""), max_depots=5)
    chooser = RuledChooser(survey(Region.whole(problem), 0).model, Calibration(), (0,))
    shortlist = chooser.costing.shortlist(NO_DEPOTS)
    limits, judge = shortlist.limits, Exchange(shortlist, np.random.default_rng(0))
    options = (np.array(flags) for flags in product((False, True), repeat=len(limits.fixed)))
    admitted = (option for option in options if option[limits.fixed].all() and limits.admits(option))
    best = min(map(judge.costed, admitted), key=lambda costed: costed.cost)
    found = chooser.options(NO_DEPOTS, Budget(iterations=30_000).meter(LocalContext(problem)))[0]
    assert judge.costed(np.isin(shortlist.sites, found)).cost == pytest.approx(best.cost)
    monkeypatch.setattr(exchange, "_FAR_EXCHANGES", 0)
    for move in judge.admitted(best):
        added = judge.costed(move.applied_to(best.is_open)).cost - best.cost
        assert added >= move.bound - 1e-5 * abs(move.bound) - 1e-6 * abs(best.cost)


def test_customers_at_the_edges_of_cells_are_within_the_radius_of_the_chosen_depots():
    """Depots are dear, so the model opens the fewest that reach its cells' centres."""
    problem = scattered(8000, sites=80, opening_cost=1e6, radius=22)
    region = Region.whole(problem)
    search = RuledSearch(Calibration(), Budget(iterations=1), (0,))
    options, (overload, _) = search.options(region, LocalContext(problem))
    assert overload == 0
    assert region.can_serve(np.arange(8000)[:, None], options[0]).any(axis=1).all()
    assert len(options[0]) <= 17
    mended = search.mended(region, options[0][3:], LocalContext(problem))
    assert region.can_serve(np.arange(8000)[:, None], mended).any(axis=1).all()


def test_many_customers_are_assigned_within_narrow_limits_and_their_lists():
    problem = scattered(4000, sites=8, demand=2, min_load=990, capacity=1010, handling_cost=np.arange(8) / 4)
    lists = np.where(np.arange(4000) % 5 == 0, "1;4;7", "")
    region = Region.whole(replace(problem, customers=replace(problem.customers, allowed_depots=lists)))
    depot_of = assign(region, region.sites)
    loads = np.bincount(depot_of, region.demand)[region.sites]
    assert (loads.min() >= 990, loads.max() <= 1010) == (True, True)
    assert set(depot_of[::5] - 3999) == {1, 4, 7}


@pytest.mark.parametrize(
    ("columns", "limits", "expected"),
    [
        ({}, {}, {1}),
        ({"handling_cost": [3, 0, 0, 0]}, {}, {2}),
        ({"inbound_cost": [0.01, 0, 0, 0]}, {"periods": 300}, {2, 3}),
        ({"status": ["closed", "", "existing", ""], "closing_cost": 3000}, {}, {3}),
        ({"status": ["", "", "", "fixed"], "min_load": [0, 0, 0, 1190]}, {}, {4}),
        ({"radius": 30}, {}, {2, 3}),
        ({"group": ["", "x", "x", ""]}, {"min_depots": 3}, {1, 2, 4}),
    ],
    ids=["none", "handling", "periods", "closing", "least load", "radius", "least number"],
)
def test_a_rule_changes_the_depots_of_a_problem_too_large_for_one_search(columns, limits, expected):
    """Two towns lie 100 apart. Site 1, the cheapest, is between them, 2 and 3 in them, and 4 near 3."""
    problem = scattered(1200, sites=4, demand=1, vehicle_capacity=100)
    towns = problem.customers.coordinates / 10 + np.repeat([[-5, -5], [95, -5]], 600, axis=0)
    sites = {"coordinates": [[50, 0], [0, 0], [100, 0], [100, 15]], "opening_cost": [2000, 2500, 2600, 2600]}
    problem = replace(
        problem,
        customers=replace(problem.customers, coordinates=towns),
        depots=replace(problem.depots, **sites, **columns),
        **limits,
    )
    _, outcome = run_stored(make_plan(problem, Settings(effort=0.01)), problem, workers=2)
    solution = certify(problem, outcome)
    assert set(solution.depots.ids.tolist()) == expected
    assert 0 < solution.lower_bound < solution.cost
