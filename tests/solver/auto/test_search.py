"""The compiled search, through the class that sets it up."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling
from tests.solver.problems import scattered


def in_a_row(region, depot, length):
    customers = np.arange(region.size)
    return RouteSet.from_lists((depot, customers[first : first + length]) for first in customers[::length])


def rounds(problem, routes):
    """Each route's stops, from its depot to its depot, by the links alone."""
    stops, rows = routes.stops, {}
    for slot in range(1, routes.totals["slots"]):
        row = [home := len(problem.demand) + slot]
        while stops["route"][home] and (len(row) == 1 or row[-1] != home):
            row.append(stops["after"][row[-1]])
            assert stops["before"][row[-1]] == row[-2]
            assert stops["route"][row[-1]] == slot
            start, end = stops[row[-2]], stops[row[-1]]
            assert (start["node_after"], end["node_before"]) == (end["node"], start["node"])
            cut = int(row[-2]) - 2**16 * int(problem.leaving[start["node"], end["node"]])
            assert start["cut_after"] == end["cut_before"] == cut
        if len(row) > 1:
            rows[slot] = stops["node"][row]
    return rows


def shortest_trips(problem, offered):
    """From an offered depot, or from the nearest site with the cost of opening it."""
    trips = (problem.leaving + problem.leaving.T)[: len(problem.demand)]
    return [
        min(*row[offered], row[site] + problem.sites["opening_cost"][site], 2**30)
        for row, site in zip(trips, problem.near_sites[:, 0], strict=False)
    ]


def recomputed(problem, routes):
    """The totals, from the stops alone."""
    rows, sites = list(rounds(problem, routes).values()), problem.sites
    loads = np.array([problem.demand[row[1:-1]].sum() for row in rows])
    sent = np.zeros(len(problem.leaving), np.int64)
    np.add.at(sent, [row[0] for row in rows], loads)
    paid = [depot for depot in {row[0] for row in rows} if not sites["open_anyway"][depot]]
    assert all(row[0] == row[-1] for row in rows)
    assert sorted(np.concatenate([row[1:-1] for row in rows])) == list(range(len(problem.demand)))
    spare = np.maximum(problem.vehicle_capacity - loads, 0).astype(float)
    return {
        "fill": pytest.approx(
            ((problem.vehicle_capacity - spare) * (problem.vehicle_capacity + spare)).sum()
        ),
        "travel": sum(int(problem.leaving[leg]) for row in rows for leg in pairwise(row)),
        "fixed_cost": sites["opening_cost"][paid].sum() + problem.route_cost * len(rows),
        "vehicle_excess": np.maximum(loads - problem.vehicle_capacity, 0).sum(),
        "depot_excess": np.maximum(sent - sites["capacity"], 0).sum(),
        "depots": len(paid),
        "routes": len(rows),
    }


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    customers=st.integers(1, 40),
    capacity=st.sampled_from([25, 70, np.inf]),
    free_share=st.sampled_from([0.3, 1]),
    temperature=st.sampled_from([0.01, 1, 100]),
    tail_rate=st.sampled_from([0.0, 1.0]),
)
def test_incremental_totals_equal_a_full_recomputation(
    seed, customers, capacity, free_share, temperature, tail_rate
):
    """With some customers not free, stretches are contracted, and so the matrix is asymmetric."""
    open_sites = [True, False, False, False, False, False]
    region = Region.whole(scattered(customers, seed=seed, capacity=capacity, already_open=open_sites))
    free = np.random.default_rng(seed).random(customers) < free_share
    search, rng = Annealer(region, in_a_row(region, customers + 1, 3), free, fill_cost=30), make_rng(seed)
    search._tuning = search._tuning._replace(tail_rate=tail_rate)
    for _ in range(5):
        search.run(60, Cooling(temperature, temperature), rng)
        for routes in (search._current, search._best):
            expected = recomputed(search._problem, routes)
            assert {name: routes.totals[name] for name in expected} == expected
        for slot, row in rounds(search._problem, search._current).items():
            room = search._problem.vehicle_capacity - search._problem.demand[row[1:-1]].sum()
            assert search._current.slots[["room", "size", "depot"]][slot].item() == (
                room,
                len(row) - 2,
                row[0],
            )
        assert search._current.spare.tolist() == search._current.slots["room"].clip(0).astype(float).tolist()
        in_use = {row[0] for row in rounds(search._problem, search._current).values()}
        offered = search._change.offered[: search._change.count["offered"]]
        assert sorted(offered) == sorted(in_use | set(np.flatnonzero(search._problem.sites["open_anyway"])))
        assert search.current().totals(region.demand).max() <= region.vehicle_capacity
        assert sorted(search.current().customers) == list(range(customers))
        assert search._change.shortest_trips.tolist() == shortest_trips(search._problem, offered)


def test_two_long_routes_that_cross_exchange_their_tails():
    """Two full routes go round two rings, and change rings half-way. Single removals cannot uncross them."""
    angles = np.linspace(0.1, 6.2, 60)
    lanes = [(radius * np.cos(angle), radius * np.sin(angle)) for radius in (10, 13) for angle in angles]
    customers, depots = Customers(coordinates=lanes, demand=1), Depots(coordinates=[[11.5, 0]])
    region = Region.whole(Problem(customers=customers, depots=depots, vehicle_capacity=60))
    crossed = RouteSet.from_lists(
        [(120, [*range(30), *range(90, 120)]), (120, [*range(60, 90), *range(30, 60)])]
    )
    uncrossed = []
    for tail_rate in (0.0, 1.0):
        search = Annealer(region, crossed)
        search._tuning = search._tuning._replace(mean_removed=0.1, longest_string=1.0, tail_rate=tail_rate)
        search.run(5000, Cooling(1e-3, 1e-3), make_rng(0))
        uncrossed.append(all(len(set(visits // 60)) == 1 for _, visits in search.best()))
    assert uncrossed == [False, True]


def test_a_fill_cost_gathers_the_spare_room_in_one_route():
    """Six routes serve a village each, and have room for one more. Travel alone would keep them so."""
    villages = np.repeat(np.indices((2, 3)).reshape(2, -1).T * 10, 9, axis=0)
    customers = Customers(coordinates=villages + np.random.default_rng(0).random((54, 2)), demand=1)
    region = Region.whole(
        Problem(customers=customers, depots=Depots(coordinates=[[5, 10]]), vehicle_capacity=10)
    )
    sizes = []
    for fill_cost in (0, 10_000):
        search = Annealer(region, in_a_row(region, 54, 9), fill_cost=fill_cost)
        search._penalties["vehicle"] *= 1e6
        search.run(5000, Cooling(0.1, 0.1), make_rng(0))
        sizes.append(sorted(search.current().sizes))
    assert sizes == [[9] * 6, [4] + [10] * 5]


def test_a_short_search_far_from_the_depot_does_not_end_overloaded():
    """Each route that is dropped saves a trip of 10,000, against legs of 1, and overloads the others."""
    customers = Customers(coordinates=np.random.default_rng(0).random((200, 2)) * 10, demand=1)
    region = Region.whole(
        Problem(customers=customers, depots=Depots(coordinates=[[5000, 0]]), vehicle_capacity=5)
    )
    for seed in range(5):
        search = Annealer(region, in_a_row(region, 200, 5))
        search.run(2000, Cooling(1, 1), make_rng(seed))
        assert search._current.totals["vehicle_excess"] == 0


def test_customers_that_are_not_free_stay_in_their_stretches():
    region = Region.whole(scattered(60, demand=1, vehicle_capacity=30))
    start, free = in_a_row(region, 60, 30), np.arange(60) % 10 < 4
    search = Annealer(region, start, free)
    search.run(3000, Cooling(1, 0.01), make_rng(0))
    follower = {a: b for _, visits in search.best() for a, b in pairwise(visits.tolist())}
    assert all(follower[customer] == customer + 1 for customer in range(60) if 4 <= customer % 10 < 9)
    assert region.evaluate(search.best()).cost < 0.9 * region.evaluate(start).cost


@pytest.mark.parametrize(
    ("start", "opening_cost", "expected"),
    [((0, 0), 50, {0, 1}), ((0, 1), 5000, {2}), ((3, 3), 5000, {2})],
    ids=["opens", "closes", "moves"],
)
def test_the_search_opens_closes_and_moves_depots(start, opening_cost, expected):
    """Two villages lie 100 apart, with a site in each, a cheaper one between them, and a remote one."""
    villages = np.repeat([[0, 0], [100, 0]], 8, axis=0) + np.random.default_rng(0).random((16, 2))
    sites = Depots(
        coordinates=[[0, 0], [100, 0], [50, 0], [50, 300]],
        opening_cost=opening_cost - np.array([0, 0, 20, 0]),
    )
    region = Region.whole(
        Problem(customers=Customers(coordinates=villages, demand=1), depots=sites, vehicle_capacity=8)
    )
    search = Annealer(region, RouteSet.from_lists([(16 + start[0], range(8)), (16 + start[1], range(8, 16))]))
    search.run(3000, Cooling(1, 0.05), make_rng(0))
    assert set(search.best().depots - 16) == expected


@pytest.mark.parametrize("forbidden", [False, True], ids=["far", "out of reach"])
def test_a_site_opens_beside_a_depot_that_is_open_anyway(forbidden):
    """No customer alone pays for the village's own site, and no string holds a whole route."""
    village = np.random.default_rng(0).random((120, 2)) + np.array([0 if forbidden else 100, 0])
    points = np.vstack([village, [[0, 0]], village[:1]])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    if forbidden:
        distances[120, :120] = distances[:120, 120] = np.inf
    problem = Problem(
        customers=Customers(coordinates=village, demand=1),
        depots=Depots(coordinates=points[120:], opening_cost=500, already_open=[True, False]),
        vehicle_capacity=30,
        metric=Metric.MATRIX,
        distances=distances,
    )
    region = Region.whole(problem)
    search = Annealer(region, in_a_row(region, 120, 30))
    search.run(1000, Cooling(1, 0.05), make_rng(0))
    assert set(search.best().depots) == {121}
