"""The memetic operators, against a recomputation that drives each route in plain Python."""

from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.kernels.segments import Shifts
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import (
    NOWHERE,
    MemeticData,
    copied,
    customers_of,
    empty_chromosome,
    make_workspace,
    write_route,
)
from depotwise_solver.published.popmusic_memetic.kernels.insertion import fill_route, insert_cheapest, remove
from depotwise_solver.published.popmusic_memetic.kernels.mutation import search_neighbourhoods
from depotwise_solver.published.popmusic_memetic.kernels.recombination import graft, recombine
from depotwise_solver.published.popmusic_memetic.kernels.three_opt import three_opt


def random_network(seed, customers=18, vehicles=(3, 2), window=120.0, capacity=30.0):
    """Costs and times differ from each other and by direction, and break the triangle inequality."""
    rng, nodes = np.random.default_rng(seed), customers + len(vehicles)
    cost, time = rng.uniform(1, 40, (2, nodes, nodes)) * (1 - np.eye(nodes))
    opens = rng.uniform(40, 200, nodes)
    visits = np.column_stack([rng.uniform(0, 10, nodes), np.zeros(nodes), opens, opens + window])
    visits[customers:] = 0, 0, 0, 300 + window
    homes = np.repeat(np.arange(customers, nodes), vehicles)
    demand = rng.uniform(1, 9, customers)
    shifts = Shifts(visits, 60 + window)
    return MemeticData(cost, time, demand, visits, homes, capacity, shifts, 3.0, 0.5, 2.0, 1e-9)


def drive(network, stops, departure):
    """Return the warp and the duration."""
    clock, warp = departure, 0.0
    for here, there in pairwise(stops):
        service, _, opens, closes = network.visits[there]
        clock = max(clock + network.time[here, there], opens)
        warp += max(clock - closes, 0)
        clock = min(clock, closes) + service
    return warp, clock - departure + warp


def penalty(network, vehicle, customers):
    stops = [network.homes[vehicle], *customers, network.homes[vehicle]]
    warp, _ = drive(network, stops, 0.0)
    # The best departure reaches some stop, without waiting, just as its window opens or closes.
    busy = np.cumsum([network.visits[a, 0] + network.time[a, b] for a, b in pairwise(stops)])
    departures = [0.0, *np.maximum(network.visits[stops[1:], 2:].T - busy, 0).ravel()]
    trips = (drive(network, stops, departure) for departure in departures)
    duration = min(duration for more, duration in trips if more < warp + 1e-9)
    return (
        network.load_weight * max(network.demand[list(customers)].sum() - network.capacity, 0)
        + network.duration_weight * max(duration - network.shifts.max_duration, 0)
        + network.window_weight * warp
    )


def fitness(network, vehicle, customers):
    stops = [network.homes[vehicle], *customers, network.homes[vehicle]]
    return sum(network.cost[leg] for leg in pairwise(stops)) + penalty(network, vehicle, customers)


def stops_of(network, vehicle, customers):
    return np.array([network.homes[vehicle], *customers, network.homes[vehicle]], np.int64)


def chromosome_of(network, routes):
    chromosome, work = empty_chromosome(network), make_workspace(network)
    for vehicle, customers in enumerate(routes):
        write_route(network, chromosome, vehicle, stops_of(network, vehicle, customers), work)
    return chromosome


def shuffled(network, seed):
    """The last vehicle is idle."""
    order = np.random.default_rng(seed).permutation(len(network.demand))
    return chromosome_of(network, np.array_split(order, len(network.homes) - 1))


def routes_of(chromosome):
    return [customers_of(chromosome, vehicle).tolist() for vehicle in range(len(chromosome.size))]


def assert_consistent(network, chromosome):
    routes = routes_of(chromosome)
    assert sorted(customer for route in routes for customer in route) == list(range(len(network.demand)))
    for vehicle, route in enumerate(routes):
        assert (chromosome.vehicle[route] == vehicle).all()
        assert chromosome.load[vehicle] == pytest.approx(network.demand[route].sum())
        assert chromosome.penalty[vehicle] == pytest.approx(penalty(network, vehicle, route), abs=1e-7)
        assert chromosome.fitness[vehicle] == pytest.approx(fitness(network, vehicle, route))


@pytest.mark.parametrize("seed", range(6))
def test_stored_fitness_is_travel_plus_the_three_penalties(seed):
    network = random_network(seed, window=30.0 + 20 * seed, capacity=20.0)
    assert_consistent(network, shuffled(network, seed))


@pytest.mark.parametrize(("seed", "window", "longest"), [(0, 30, 3), (1, 120, 3), (2, 2000, 3), (3, 120, 1)])
def test_no_exchange_of_sequences_improves_a_route_after_three_opt(seed, window, longest):
    network = random_network(seed, customers=9, window=float(window), capacity=99.0)
    stops = stops_of(network, 0, range(9))
    late = three_opt(network, stops, longest, make_workspace(network))
    route = stops[1:-1].tolist()
    assert sorted(route) == list(range(9))
    assert late == pytest.approx(penalty(network, 0, route), abs=1e-7)
    reached = fitness(network, 0, route)
    assert reached < fitness(network, 0, range(9))
    for start, middle, end in combinations(range(10), 3):
        if min(middle - start, end - middle) <= longest:
            moved = route[:start] + route[middle:end] + route[start:middle] + route[end:]
            assert fitness(network, 0, moved) > reached - 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_a_customer_is_inserted_where_it_adds_least(seed):
    network = random_network(seed)
    chromosome, work, customer = shuffled(network, seed), make_workspace(network), np.array([seed])
    remove(network, chromosome, customer, work)
    least = min(
        fitness(network, vehicle, [*route[:at], seed, *route[at:]]) - fitness(network, vehicle, route)
        for vehicle, route in enumerate(routes_of(chromosome))
        for at in range(len(route) + 1)
    )
    before = chromosome.fitness.sum()
    insert_cheapest(network, chromosome, customer, work)
    assert chromosome.fitness.sum() - before == pytest.approx(least)
    assert_consistent(network, chromosome)


@pytest.mark.parametrize("seed", range(4))
def test_a_route_is_filled_from_its_customers_until_none_fits(seed):
    network = random_network(seed)
    chromosome, offered = empty_chromosome(network), np.arange(0, 18, 2)
    fill_route(network, chromosome, 0, offered, 2.0, make_workspace(network), make_rng(seed))
    route = routes_of(chromosome)[0]
    assert set() < set(route) < set(offered)
    assert penalty(network, 0, route) < 1e-7
    for customer in set(offered) - set(route):
        assert all(penalty(network, 0, [*route[:at], customer, *route[at:]]) for at in range(len(route) + 1))


def test_the_three_cheapest_insertions_are_drawn_with_a_half_and_two_quarters():
    """There is room for two. Given the first, the others rank by their best detour, each listed once."""
    network = random_network(0, customers=6, window=2000.0, capacity=2.0)._replace(demand=np.ones(6))
    work, rng, draws = make_workspace(network), make_rng(0), Counter()
    for _ in range(2000):
        chromosome = chromosome_of(network, [[0]])
        fill_route(network, chromosome, 0, np.arange(6), 0.0, work, rng)
        draws[int(np.flatnonzero(chromosome.vehicle != NOWHERE)[1])] += 1 / 2000
    ranked = sorted(range(1, 6), key=lambda c: min(fitness(network, 0, [0, c]), fitness(network, 0, [c, 0])))
    assert [draws[customer] for customer in ranked] == pytest.approx([0.5, 0.25, 0.25, 0, 0], abs=0.035)


def test_a_graft_follows_the_papers_example():
    """In (1 2 | 3 4 5 | 6 7), the middle gives way to 3 1 4. So 1 leaves the head, and 5 is put back."""
    network = random_network(0, customers=10, window=2000.0, capacity=99.0)
    child = chromosome_of(network, [[1, 2, 3, 4, 5, 6, 7], [0, 9, 8]])
    head = stops_of(network, 0, [1, 2, 3, 4, 5])[:-1]
    graft(network, child, 0, head, np.array([3, 1, 4]), make_workspace(network))
    routes = [[customer for customer in route if customer != 5] for route in routes_of(child)]
    assert routes[:2] == [[2, 3, 1, 4, 6, 7], [0, 9, 8]]
    assert_consistent(network, child)


def test_offspring_are_whole_solutions_and_leave_their_parents_alone():
    network = random_network(0)
    parents, work, rng = (shuffled(network, 1), shuffled(network, 2)), make_workspace(network), make_rng(0)
    before, offspring, changed = list(map(routes_of, parents)), tuple(map(copied, parents)), 0
    for _ in range(150):
        recombine(network, parents, offspring, work, rng)
        changed += routes_of(offspring[0]) != before[0] and routes_of(offspring[1]) != before[1]
        for child in offspring:
            assert_consistent(network, child)
    assert list(map(routes_of, parents)) == before
    assert changed > 100


@pytest.mark.parametrize("seed", range(3))
def test_a_gain_leads_to_the_first_neighbourhood_and_a_failure_to_the_next(seed):
    network = random_network(seed)
    chromosome, work, rng = shuffled(network, seed), make_workspace(network), make_rng(seed)
    neighbourhood, gains = 0, 0
    for _ in range(400):
        before, last = chromosome.fitness.sum(), neighbourhood
        neighbourhood, left = search_neighbourhoods(network, chromosome, last, 1, 3, work, rng)
        gained = chromosome.fitness.sum() < before
        assert (neighbourhood, left) == (0 if gained else (last + 1) % 12, 0)
        assert gained or chromosome.fitness.sum() == before
        gains += gained
    assert gains > 5
    assert_consistent(network, chromosome)


@pytest.mark.parametrize("neighbourhood", range(12))
def test_a_neighbourhood_has_the_depots_and_the_sequence_length_of_the_papers_table(neighbourhood):
    network = random_network(0, customers=36, capacity=60.0)
    start, work, rng = shuffled(network, 0), make_workspace(network), make_rng(0)
    depots, longest = set(), 0
    for _ in range(300):
        chromosome = copied(start)
        search_neighbourhoods(network, chromosome, neighbourhood, 1, 3, work, rng)
        moved = chromosome.vehicle != start.vehicle
        if moved.any():
            depots.add(len(set(network.homes[[*start.vehicle[moved], *chromosome.vehicle[moved]]])))
            longest = max(longest, np.bincount(start.vehicle[moved]).max())
    assert depots == {1 + neighbourhood // 6}
    assert longest == [1, 2, 3, 4, 5, start.size.max()][neighbourhood % 6]
