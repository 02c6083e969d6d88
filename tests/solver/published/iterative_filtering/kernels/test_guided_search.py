from itertools import pairwise, permutations, product

import numpy as np
import pytest

from depotwise_solver.model.problem import Metric
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.iterative_filtering.kernels.cross_exchange import cross_exchange
from depotwise_solver.published.iterative_filtering.kernels.penalties import (
    Badness,
    make_penalties,
    penalise_worst_edge,
)
from depotwise_solver.published.iterative_filtering.kernels.relocation_chain import (
    make_chains,
    relocation_chain,
)
from depotwise_solver.published.iterative_filtering.kernels.search import Guidance, guided_search
from depotwise_solver.published.shared.lin_kernighan import lin_kernighan
from depotwise_solver.published.shared.network import make_network
from depotwise_solver.published.shared.tours import make_tours, to_route_set, total_cost
from depotwise_solver.travel.coordinates import CoordinatePlaces

GUIDANCE = Guidance(moves_per_perturbation=30, penalty_weight=0.1, longest_chain=3)


def places(points):
    return CoordinatePlaces.at(np.array(points, float), Metric.EUCLIDEAN)


class Scenario:
    """Random routes over three depots, with little room to spare. Small grids give duplicate points."""

    def __init__(self, seed, size=30, grid=1000, routes=6):
        rng = np.random.default_rng(seed)
        self.customers = places(rng.integers(grid, size=(size, 2)))
        self.depots = places(rng.integers(grid, size=(3, 2)))
        self.demand = rng.integers(0, 10, size).astype(float)
        visits = np.array_split(rng.permutation(size), routes)
        self.routes = RouteSet.from_lists((number % 3, route) for number, route in enumerate(visits))
        loads = self.routes.totals(self.demand)
        self.vehicle_capacity = loads.max()
        self.depot_capacity = np.bincount(self.routes.depots, loads, 3) + rng.integers(0, 8, 3)
        self.route_cost = grid / 10
        self.network = make_network(
            self.customers,
            self.demand,
            self.depots,
            self.depot_capacity,
            self.vehicle_capacity,
            self.route_cost,
            30,
        )

    def cost(self, routes):
        """Recomputed from nothing, for routes that must be feasible."""
        loads = routes.totals(self.demand)
        assert sorted(routes.customers) == list(range(len(self.demand)))
        assert loads.max() <= self.vehicle_capacity
        assert (np.bincount(routes.depots, loads, 3) <= self.depot_capacity).all()
        return self.customers.route_lengths(routes, self.depots).sum() + self.route_cost * len(routes)

    def optimum(self):
        """Try every order of the customers, with every way to cut it into routes."""
        size, cost = len(self.demand), self.network.cost
        best = np.inf
        for order, starts in product(permutations(range(size)), product((None, 0, 1, 2), repeat=size)):
            if starts[0] is not None:
                cuts = [index for index in range(size) if starts[index] is not None]
                routes = [(starts[a], order[a:b]) for a, b in pairwise([*cuts, size])]
                loads = [sum(self.demand[c] for c in visits) for _, visits in routes]
                served = np.bincount([depot for depot, _ in routes], loads, 3)
                if max(loads) <= self.vehicle_capacity and (served <= self.depot_capacity).all():
                    edges = (edge for d, visits in routes for edge in pairwise((size + d, *visits, size + d)))
                    best = min(best, sum(cost[edge] for edge in edges))
        return best


MOVES = {
    "cross-exchange forwards": lambda network, tours, customer: cross_exchange(network, tours, customer, 1),
    "cross-exchange backwards": lambda network, tours, customer: cross_exchange(network, tours, customer, -1),
    "relocation chain": lambda network, tours, customer: relocation_chain(
        network, tours, make_chains(3), customer
    ),
}


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize(("grid", "routes"), [(1000, 6), (1000, 20), (4, 6)])
def test_a_moves_gain_is_the_recomputed_one_and_capacities_hold(move, grid, routes):
    made = 0
    for seed in range(10):
        scenario = Scenario(seed, grid=grid, routes=routes)
        tours, cost = make_tours(scenario.network, scenario.routes), scenario.cost(scenario.routes)
        for customer in range(30):
            gain = MOVES[move](scenario.network, tours, customer)
            cost, made = cost - gain, made + (gain > 0)
            assert scenario.cost(to_route_set(tours)) == pytest.approx(cost)
            assert total_cost(scenario.network, tours) == pytest.approx(cost)
    assert made > 30


@pytest.mark.parametrize(("longest", "gains"), [(1, False), (2, True)])
def test_a_chain_makes_room_in_a_full_route(longest, gains):
    """Customer 0 belongs with 1, whose route is full until 2 moves on to 3."""
    customers = places([[10, 0], [10, 1], [0, 10], [1, 10]])
    network = make_network(customers, [2, 1, 2, 1], places([[0, 0]]), [np.inf], 3, 0, neighbours=1)
    tours = make_tours(network, RouteSet.from_lists([(0, [0]), (0, [1, 2]), (0, [3])]))
    assert (relocation_chain(network, tours, make_chains(longest), 0) > 0) == gains
    expected = [[0, 1], [2, 3]] if gains else [[0], [1, 2], [3]]
    assert sorted(sorted(visits) for _, visits in to_route_set(tours)) == expected


@pytest.mark.parametrize("size", [1, 2, 3, 4, 9, 60])
def test_lin_kernighan_reports_its_gain_and_leaves_no_reversal_that_gains(size):
    rng = np.random.default_rng(size)
    nodes = places(rng.integers(20, size=(size, 2)))
    cost, tour = nodes.matrix(nodes), rng.permutation(size)
    first, before = tour[0], cost[tour, np.roll(tour, 1)].sum()
    gain = lin_kernighan(cost, tour, np.empty_like(tour), 1e-9)
    assert tour[0] == first
    assert sorted(tour) == list(range(size))
    assert cost[tour, np.roll(tour, 1)].sum() == pytest.approx(before - gain)
    for (a, b), (c, d) in permutations(pairwise([*tour, first]), 2):
        assert cost[a, c] + cost[b, d] >= cost[a, b] + cost[c, d] - 1e-9


@pytest.mark.parametrize(("badness", "edge"), [(Badness(1.0, 0.0), (0, 1)), (Badness(0.0, 1.0), (2, 0))])
def test_the_widest_or_longest_edge_is_penalised_and_then_another(badness, edge):
    """A thin triangle: the long edges leave the depot, node 2, and the wide one joins the customers."""
    network = make_network(places([[10, 1], [10, -1]]), [1, 1], places([[0, 0]]), [np.inf], 2, 0, 30)
    tours = make_tours(network, RouteSet.from_lists([(0, [0, 1])]))
    penalties, before = make_penalties(network, tours, 0.1), network.cost[edge]
    assert penalise_worst_edge(network, tours, penalties, badness) == edge
    assert network.cost[edge] == network.cost[edge[::-1]] == pytest.approx(before + 0.2)
    assert penalise_worst_edge(network, tours, penalties, badness) != edge


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_optimum_of_a_tiny_problem(seed):
    scenario = Scenario(seed, size=4, routes=3)
    found = guided_search(
        scenario.network, scenario.routes, GUIDANCE, 50, np.random.default_rng(0), lambda: True
    )
    assert scenario.cost(found) == pytest.approx(scenario.optimum())


def test_perturbation_gets_past_the_first_local_optimum():
    scenario = Scenario(0, size=80, routes=10)
    start, descent, guided = (
        scenario.cost(
            guided_search(
                scenario.network, scenario.routes, GUIDANCE, 30 * perturbs, np.random.default_rng(0), has_time
            )
        )
        for perturbs, has_time in ((True, lambda: False), (False, lambda: True), (True, lambda: True))
    )
    assert scenario.cost(scenario.routes) == start > descent > guided
