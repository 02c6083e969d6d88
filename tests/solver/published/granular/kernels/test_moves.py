"""The granular kernels, against routes kept as plain lists and costed from scratch."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.kernels import moves
from depotwise_solver.published.granular.kernels.annealing import CoolingSchedule, anneal
from depotwise_solver.published.granular.kernels.ejection import eject, reinsert
from depotwise_solver.published.granular.kernels.graph import nearest_graph, sparse_graph
from depotwise_solver.published.granular.kernels.network import make_network
from depotwise_solver.published.granular.kernels.penalties import make_penalties
from depotwise_solver.published.granular.kernels.record_travel import sweep
from depotwise_solver.published.granular.kernels.tabu import Criteria, make_best_move, make_memory
from depotwise_solver.published.granular.kernels.tours import (
    blank_snapshot,
    make_tours,
    saved_routes,
    to_route_set,
)

CUSTOMERS, VEHICLES = 8, 2
WEIGHTS = np.array([3.0, 0.7, 2.0])
SEEDS = st.integers(0, 2**32)
seeded = settings(derandomize=True, max_examples=25, deadline=None, database=None)


def example(seed):
    """Random routes of a problem in which all three limits and the fleets bind."""
    rng = np.random.default_rng(seed)
    problem = Problem(
        customers=Customers(
            coordinates=rng.random((CUSTOMERS, 2)) * 50,
            demand=rng.uniform(1, 9, CUSTOMERS),
            service_time=rng.uniform(0, 5, CUSTOMERS),
        ),
        depots=Depots(
            coordinates=rng.random((3, 2)) * 50, opening_cost=[9, 4, 20], capacity=22, vehicles=VEHICLES
        ),
        vehicle_capacity=16,
        max_duration=150 if seed % 2 else math.inf,
        route_cost=0 if seed % 2 else 6,
    )
    parts = np.split(rng.permutation(CUSTOMERS), np.unique(rng.integers(1, CUSTOMERS, 3)))
    homes = rng.permutation([0, 1, 2] * VEHICLES)
    return problem, [(int(home), part.tolist()) for home, part in zip(homes, parts, strict=False)]


def recomputed(problem, routes):
    """The cost, and the excess of loads, durations and depots' loads."""
    customers, depots = problem.customers, problem.depots
    points = [*customers.coordinates.tolist(), *depots.coordinates.tolist()]
    cost, excess, sent = 0.0, np.zeros(3), Counter()
    for depot, visits in routes:
        travel = sum(math.dist(points[a], points[b]) for a, b in pairwise(closed(depot, visits)))
        load, duration = customers.demand[visits].sum(), travel + customers.service_time[visits].sum()
        cost += travel + problem.route_cost
        excess[:2] += max(load - problem.vehicle_capacity, 0), max(duration - problem.max_duration, 0)
        sent[depot] += load
    excess[2] = sum(max(load - depots.capacity[depot], 0) for depot, load in sent.items())
    return cost + depots.opening_cost[list(sent)].sum(), excess


def penalised(problem, routes):
    cost, excess = recomputed(problem, routes)
    return cost + WEIGHTS @ excess


def closed(depot, visits):
    return [CUSTOMERS + depot, *visits, CUSTOMERS + depot]


def edges(routes):
    return {frozenset(edge) for route in routes for edge in pairwise(closed(*route))}


def as_lists(routes):
    return [(depot, visits.tolist()) for depot, visits in routes]


def within_a_route(kind, visits):
    size = len(visits)
    for i, j in product(range(size), repeat=2):
        if kind in (moves.SHIFT, moves.EXCHANGE):
            length = 1 if kind == moves.SHIFT else 2
            chain, rest = visits[i : i + length], visits[:i] + visits[i + length :]
            if len(chain) == length and j != i and j <= len(rest):
                yield from (rest[:j] + chain[::way] + rest[j:] for way in (1, -1))
        elif kind == moves.SWAP and i + 1 < j:
            yield [*visits[:i], visits[j], *visits[i + 1 : j], visits[i], *visits[j + 1 :]]
        elif kind == moves.TWO_OPT and i < j:
            yield visits[:i] + visits[i : j + 1][::-1] + visits[j + 1 :]


def across_routes(kind, one, other):
    lengths = {
        moves.SHIFT: (1, 0),
        moves.SWAP: (1, 1),
        moves.EXCHANGE: (2, 0),
        moves.INTER_TOUR_EXCHANGE: (2, 2),
    }
    for turned, i, j in product((other, other[::-1]), range(len(one) + 1), range(len(other) + 1)):
        if kind == moves.TWO_OPT:
            yield one[:i] + turned[j:], turned[:j] + one[i:]
            yield turned[:j] + one[i:], one[:i] + turned[j:]
        elif (p := i + lengths[kind][0]) <= len(one) and (q := j + lengths[kind][1]) <= len(other):
            yield one[:i] + turned[j:q] + one[p:], turned[:j] + one[i:p] + turned[q:]


def neighbourhood(kind, routes):
    fleets = Counter(depot for depot, _ in routes)
    slots = routes + [(depot, []) for depot in range(3) if fleets[depot] < VEHICLES]
    for a, b in product(range(len(routes)), range(len(slots))):
        one, other = slots[a][1], slots[b][1]
        changes = (
            ((new, new) for new in within_a_route(kind, one)) if a == b else across_routes(kind, one, other)
        )
        for new in changes:
            changed = ((home, {a: new[0], b: new[1]}.get(r, old)) for r, (home, old) in enumerate(slots))
            yield [(home, visits) for home, visits in changed if visits]


class Bench:
    def __init__(self, problem, routes, sparsification=100.0, needs_all_edges=True):
        self.network, start = make_network(problem), RouteSet.from_lists(routes)
        self.tours, self.memory = make_tours(self.network, start), make_memory(self.network)
        self.graph = sparse_graph(self.network, start, sparsification, needs_all_edges)
        self.penalties = make_penalties(WEIGHTS, WEIGHTS, WEIGHTS, 10, 2.0, 0.5)

    @property
    def parts(self):
        return self.network, self.tours, self.graph, self.penalties

    @property
    def routes(self):
        return as_lists(to_route_set(self.tours))

    def move(self, kinds=(0, moves.KINDS), iteration=0, tenure=0, aspiration=-math.inf, surcharge=0.0):
        choice = Criteria((0, CUSTOMERS), kinds, iteration, tenure, aspiration, surcharge, math.inf, math.inf)
        return make_best_move(*self.parts, self.memory, choice)

    def assert_totals_are_true(self, problem):
        cost, excess = recomputed(problem, self.routes)
        assert sorted(customer for _, visits in self.routes for customer in visits) == list(range(CUSTOMERS))
        assert max(Counter(depot for depot, _ in self.routes).values()) <= VEHICLES
        assert [*self.tours.cost, *self.tours.excess] == pytest.approx([cost, *excess], abs=1e-6)


@pytest.mark.parametrize("kind", range(moves.KINDS))
@seeded
@given(seed=SEEDS, sparsification=st.sampled_from([0.9, 100.0]))
def test_the_move_is_the_best_whose_new_edges_are_all_in_the_graph(kind, seed, sparsification):
    problem, routes = example(seed)
    bench, before = Bench(problem, routes, sparsification), penalised(problem, routes)
    changes = [
        penalised(problem, other) - before
        for other in neighbourhood(kind, routes)
        if all(bench.graph.has_edge[tuple(edge)] for edge in edges(other))
    ]
    best = min((change for change in changes if abs(change) > 1e-7), default=math.inf)
    assert bench.move((kind, kind + 1)) == pytest.approx(best, abs=1e-6)
    assert penalised(problem, bench.routes) - before == pytest.approx(
        best if best < math.inf else 0, abs=1e-6
    )


@pytest.mark.parametrize("kind", range(moves.KINDS))
@seeded
@given(seed=SEEDS)
def test_every_move_of_a_walk_costs_what_it_claims(kind, seed):
    """A long tenure forces the walk through moves that lose."""
    problem, routes = example(seed)
    bench = Bench(problem, routes)
    for iteration in range(10):
        before = penalised(problem, bench.routes)
        if (change := bench.move((kind, kind + 1), iteration, tenure=4)) < math.inf:
            assert penalised(problem, bench.routes) - before == pytest.approx(change, abs=1e-6)
    bench.assert_totals_are_true(problem)


def test_in_chapter_4_one_new_edge_in_the_graph_is_enough():
    outside = 0
    for seed in range(20):
        problem, routes = example(seed)
        bench = Bench(problem, routes, sparsification=0.3, needs_all_edges=False)
        assert bench.move() <= Bench(problem, routes, sparsification=0.3).move()
        new = [bench.graph.has_edge[tuple(edge)] for edge in edges(bench.routes) - edges(routes)]
        outside += not all(new)
        assert any(new) or len(bench.routes) != len(routes)
    assert outside > 5


@seeded
@given(seed=SEEDS)
def test_the_graph_has_the_short_edges_the_best_routes_and_the_depots_within_reach(seed):
    problem, routes = example(seed | 1)
    problem = replace(problem, max_duration=60)
    network, graph = (bench := Bench(problem, routes, sparsification=0.8)).network, bench.graph
    legs = [network.cost[edge] for route in routes for edge in pairwise(closed(*route))]
    for customer, node in product(range(CUSTOMERS), range(CUSTOMERS + 3)):
        cost = network.cost[customer, node]
        is_near = 0 < cost < 0.8 * np.mean(legs)
        if node >= CUSTOMERS:
            is_near = 2 * cost + problem.customers.service_time[customer] <= 60
        assert graph.has_edge[customer, node] == (is_near or {customer, node} in edges(routes))


@seeded
@given(seed=SEEDS)
def test_a_removed_edge_stays_out_for_its_tenure(seed):
    bench, removed = Bench(*example(seed)), []
    for iteration in range(12):
        before = edges(bench.routes)
        bench.move(iteration=iteration, tenure=3)
        assert not edges(bench.routes) & set().union(*removed[-3:])
        removed.append(before - edges(bench.routes))


def test_a_tabu_move_is_made_only_if_it_beats_the_aspiration():
    problem, routes = example(3)
    reached = penalised(problem, routes) + (change := Bench(problem, routes).move())
    bench = Bench(problem, routes)
    bench.memory.tabu_until.fill(9)
    assert bench.move(aspiration=reached - 0.001) == math.inf
    assert bench.move(aspiration=reached + 0.001) == change


def test_a_surcharge_turns_the_choice_to_a_feasible_solution():
    turned = 0
    for seed in range(20):
        plain, charged = Bench(*example(seed)), Bench(*example(seed))
        plain.move()
        charged.move(surcharge=1e6)
        assert plain.tours.excess.any() or not charged.tours.excess.any()
        turned += plain.tours.excess.any() and not charged.tours.excess.any()
    assert turned


def test_a_penalty_grows_while_its_limit_is_broken_and_decays_while_it_is_kept():
    """No vehicle can carry any customer, and no route can last too long."""
    problem, routes = example(2)
    bench = Bench(replace(problem, vehicle_capacity=0.5), routes)
    bench.penalties = make_penalties(np.ones(3), np.full(3, 0.2), np.full(3, 3.0), 4, 2.0, 0.3)
    weights = []
    for _ in range(8):
        bench.move()
        weights.append(bench.penalties.weight[:2].tolist())
    assert weights == [[1, 1]] * 3 + [[2, 0.3]] * 4 + [[3, 0.2]]


def annealed(bench, best, heat):
    anneal(*bench.parts, best, CoolingSchedule(heat, 0.5, 100), (0, 600), make_rng(1))


def swept(bench, best, heat):
    sweep(*bench.parts, bench.memory, best, heat * 20)


def ejected(bench, best, _):
    bench.graph = nearest_graph(bench.network, 3)
    eject(*bench.parts, best, blank_snapshot(CUSTOMERS), 20, make_rng(1))


@pytest.mark.parametrize("search", [annealed, swept, ejected])
@seeded
@given(seed=SEEDS, heat=st.sampled_from([0.0, 50.0]))
def test_a_search_keeps_true_totals_saves_only_feasible_routes_and_never_loses_when_cold(search, seed, heat):
    problem, routes = example(seed)
    bench, best = Bench(problem, routes), blank_snapshot(CUSTOMERS)
    search(bench, best, heat)
    bench.assert_totals_are_true(problem)
    assert heat or penalised(problem, bench.routes) <= penalised(problem, routes) + 1e-6
    if best.routes[0]:
        cost, excess = recomputed(problem, as_lists(saved_routes(best)))
        assert (cost, *excess) == pytest.approx((best.cost[0], 0, 0, 0), abs=1e-6)


@seeded
@given(seed=SEEDS, customer=st.integers(0, CUSTOMERS - 1))
def test_a_customer_is_reinserted_at_the_best_place(seed, customer):
    problem, routes = example(seed)
    rest = [(depot, kept) for depot, visits in routes if (kept := [c for c in visits if c != customer])]
    fleets = Counter(depot for depot, _ in rest)
    options = [[*rest, (depot, [customer])] for depot in range(3) if fleets[depot] < VEHICLES] + [
        [*rest[:route], (depot, [*visits[:place], customer, *visits[place:]]), *rest[route + 1 :]]
        for route, (depot, visits) in enumerate(rest)
        for place in range(len(visits) + 1)
    ]
    bench = Bench(problem, routes)
    reinsert(bench.network, bench.tours, bench.penalties, np.array([customer]))
    assert penalised(problem, bench.routes) == pytest.approx(min(penalised(problem, o) for o in options))
