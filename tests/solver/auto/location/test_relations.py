"""What must hold between the answers to related problems, on small networks of towns."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import eye, hstack, kron
from scipy.sparse.csgraph import shortest_path

from depotwise_solver.auto.location.site_bound import site_bound
from depotwise_solver.auto.method import make_plan
from depotwise_solver.check import certify
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.regions.region import Region
from tests.solver.problems import brute_force, scattered


def solve(problem, effort=0.04, seed=0):
    return certify(problem, run_plan(make_plan(problem, Settings(effort=effort, seed=seed)), problem))


@cache
def network(seed=0, size=2000):
    """Fifteen towns of very different sizes, far apart. Any customer may host a depot."""
    rng = np.random.default_rng(seed)
    centres, weights = rng.random((15, 2)) * 1000, rng.pareto(1.5, 15) + 0.3
    points = centres[rng.choice(15, size, p=weights / weights.sum())] + rng.normal(0, 6, (size, 2))
    customers = Customers(coordinates=points, demand=rng.integers(1, 10, size))
    return Problem(customers=customers, depots=Depots.at(customers, 1500), vehicle_capacity=50)


def with_sites(problem, rows, **terms):
    sites = Depots(coordinates=problem.customers.coordinates[rows], **{"opening_cost": 1500, **terms})
    return replace(problem, depots=sites)


@pytest.mark.parametrize("seed", range(2))
def test_a_looser_cap_is_no_dearer(seed):
    costs = [solve(replace(network(seed), max_depots=cap)).cost for cap in (2, 4, 8, 30, None)]
    assert (np.array(costs[1:]) <= 1.003 * np.array(costs[:-1])).all()
    assert costs[-1] < 0.8 * costs[0]


@pytest.mark.parametrize("terms", [{}, {"capacity": 1100}])
def test_more_sites_on_offer_are_no_dearer(terms):
    few, many = (solve(with_sites(network(), np.arange(count), **terms)) for count in (25, 1200))
    assert many.cost <= 1.003 * few.cost


def test_seeds_agree():
    costs = [solve(replace(network(), max_depots=5), 0.25, seed).cost for seed in range(3)]
    assert max(costs) <= 1.005 * min(costs)


def test_on_a_matrix_the_p_median_is_found():
    size, depots, rng = 60, 6, np.random.default_rng(0)
    roads = shortest_path(
        rng.integers(1, 100, (size, size)) * (rng.random((size, size)) < 0.1), directed=False
    )
    served, is_site = np.ones((1, size)), np.append(np.zeros(size**2), np.ones(size))
    rules = [
        LinearConstraint(hstack([kron(eye(size), served), np.zeros((size, size))]), 1, 1),
        LinearConstraint(hstack([eye(size**2), -kron(served.T, eye(size))]), ub=0),
        LinearConstraint(is_site, ub=depots),
    ]
    optimum = milp(np.append(2 * roads, np.zeros(size)), constraints=rules, integrality=is_site).fun
    customers = Customers(coordinates=None, demand=np.ones(size))
    travel = {"metric": Metric.MATRIX, "distances": roads}
    problem = Problem(
        customers=customers, depots=Depots.at(customers, 0), vehicle_capacity=1, max_depots=depots, **travel
    )
    assert solve(problem, effort=0.01).cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(4))
def test_the_runner_up_is_the_second_best_set_of_depots(seed):
    """With one customer to a vehicle, the cost of every set is known."""
    problem = scattered(40, 7, seed, demand=30, opening_cost=np.arange(7) * 20 + 150)
    trips = (
        2 * np.linalg.norm(problem.customers.coordinates[:, None] - problem.depots.coordinates, axis=2) + 5
    )
    listing = sorted(
        (trips[:, option].min(axis=1).sum() + problem.depots.opening_cost[option].sum(), option)
        for size in range(1, 8)
        for option in map(list, combinations(range(7), size))
    )
    solution = solve(problem, effort=0.1)
    second = solution.runners_up[0]
    assert [solution.cost, second.cost] == pytest.approx([cost for cost, _ in listing[:2]])
    assert second.depots.tolist() == problem.depots.ids[listing[1][1]].tolist()
    assert not second.is_estimate


def test_a_runner_up_costs_what_a_search_of_its_own_finds():
    problem = with_sites(network(), np.arange(40))
    solution = solve(problem, effort=0.4)
    assert [option.cost for option in solution.runners_up] == sorted(
        option.cost for option in solution.runners_up
    )
    last = solution.runners_up[-1]
    rows = np.flatnonzero(np.isin(problem.depots.ids, last.depots))
    own = solve(with_sites(problem, rows, already_open=True), effort=0.4).cost + 1500 * len(rows)
    assert last.cost == pytest.approx(own, rel=0.005)
    assert 0 < solution.noise < 0.02 * solution.cost


def test_a_twin_of_a_chosen_site_is_said_to_be_within_the_noise():
    solution = solve(with_sites(network(size=1200), np.repeat(np.arange(6), 2)))
    assert any("within the search's noise" in note for note in solution.notes)


@pytest.mark.parametrize(("cap", "binds"), [(3, True), (100, False)])
def test_a_note_says_whether_the_cap_binds(cap, binds):
    notes = solve(replace(network(), max_depots=cap)).notes
    assert any(f"The limit of {cap} depots binds" in note for note in notes) == binds


def test_only_a_search_that_has_not_settled_is_said_to_be_still_falling():
    assert any("still falling" in note for note in solve(network()).notes)
    assert not any("still falling" in note for note in solve(scattered(8, 3)).notes)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "terms", [{}, {"capacity": 20}, {"max_depots": 1}, {"already_open": [True, False, False]}]
)
def test_the_bound_for_listed_sites_is_never_above_the_optimum(seed, terms):
    problem = scattered(6, 3, seed, vehicle_capacity=12, **terms)
    assert 0 < solve(problem, effort=0.002).lower_bound <= brute_force(problem)


@pytest.mark.parametrize("travel", ["coordinates", "matrix"])
def test_the_bound_is_close_where_every_route_is_a_round_trip(travel):
    problem = scattered(60, 8, demand=30, opening_cost=300)
    if travel == "matrix":
        points = np.vstack([problem.customers.coordinates, problem.depots.coordinates])
        problem = replace(
            problem, metric=Metric.MATRIX, distances=np.linalg.norm(points[:, None] - points, axis=2)
        )
    solution = solve(problem, effort=0.01)
    assert 0.98 * solution.cost <= solution.lower_bound <= solution.cost


def test_the_bound_allows_for_customers_that_cells_stand_for():
    """Each customer stands on a free site, so nothing need be spent, although the cells' centres do not."""
    points = np.random.default_rng(0).random((6000, 2))
    sites = Depots(coordinates=points, opening_cost=np.linspace(0, 1e-9, 6000))
    problem = Problem(customers=Customers(coordinates=points, demand=1), depots=sites, vehicle_capacity=1)
    assert site_bound(Region.whole(problem), np.inf) < 1e-5


def with_far_site(problem, **terms):
    """Site 7 is too far away to get a route."""
    points = np.vstack([problem.depots.coordinates, (9000, 9000)])
    return replace(problem, depots=Depots(coordinates=points, **terms))


def test_runners_up_keep_a_depot_that_is_open_without_routes():
    solution = solve(with_far_site(scattered(), opening_cost=60, already_open=np.arange(7) == 6))
    options = [tuple(option.depots) for option in solution.runners_up]
    assert options
    assert all(7 in option for option in options)
    assert len({tuple(solution.depots.ids), *options}) == 1 + len(options)


def test_a_small_problems_noise_is_that_of_the_job_and_not_of_its_brief_trials():
    problem = with_far_site(scattered(80), opening_cost=60)
    solutions = [solve(problem, effort=0.05, seed=seed) for seed in range(4)]
    costs, noise = [each.cost for each in solutions], np.mean([each.noise for each in solutions])
    assert np.ptp(costs) < noise < 0.005 * min(costs)


def test_the_price_of_a_fixed_depot_adds_no_noise():
    def noise(price):
        """One solution's noise rests on four runs, and can vary twofold."""
        status = ["candidate"] * 6 + ["fixed"]
        problem = with_far_site(scattered(80), opening_cost=[60] * 6 + [price], status=status)
        return np.mean([solve(problem, effort=0.01, seed=seed).noise for seed in range(6)])

    assert 0 < noise(1e6) < 2 * noise(60)
