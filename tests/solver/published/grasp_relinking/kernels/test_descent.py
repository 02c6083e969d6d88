from itertools import combinations, permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.grasp_relinking.kernels.descent import descend, move, swap, two_opt
from depotwise_solver.published.shared.tours import make_tours, to_route_set
from tests.solver.published.shared.small_networks import full_cost, random_case

cases = st.builds(random_case, st.integers(0, 10**6), st.integers(1, 14), st.integers(2, 6))
seeded = settings(max_examples=60, derandomize=True, deadline=None)


def swap_beside_opening_costs(network, tours, _, customer):
    return swap(network, tours, customer)


@pytest.mark.parametrize("apply", [move, swap_beside_opening_costs, two_opt])
@seeded
@given(case=cases)
def test_a_move_gains_what_it_says_keeps_the_limits_and_opens_no_depot(apply, case):
    network, opening_cost, routes = case
    tours = make_tours(network, RouteSet.from_lists(routes))
    for customer in [*range(len(network.demand))] * 2:
        before = to_route_set(tours)
        gain, after = apply(network, tours, opening_cost, customer), to_route_set(tours)
        saved = full_cost(network, opening_cost, before) - full_cost(network, opening_cost, after)
        assert gain == pytest.approx(saved, abs=1e-7)
        assert set(after.depots) <= set(before.depots)


def neighbours(routes):
    """Each is the new customers of one or two routes, by their index."""
    for index, (_, visits) in enumerate(routes):
        for a, b in permutations(range(len(visits)), 2):
            shifted, swapped = visits.copy(), visits.copy()
            shifted.insert(b, shifted.pop(a))
            swapped[a], swapped[b] = visits[b], visits[a]
            yield from ({index: shifted}, {index: swapped})
        for a, b in combinations(range(len(visits) + 1), 2):
            yield {index: visits[:a] + visits[a:b][::-1] + visits[b:]}
    for one, other in permutations(range(len(routes)), 2):
        for first, second in product(*([routes[r][1], routes[r][1][::-1]] for r in (one, other))):
            for a, b in product(range(len(first)), range(len(second) + 1)):
                yield {one: first[:a] + second[b:], other: second[:b] + first[a:]}
                for end in (b, b + 1):
                    yield {
                        one: first[:a] + second[b:end] + first[a + 1 :],
                        other: [*second[:b], first[a], *second[end:]],
                    }


@settings(seeded, max_examples=25)
@given(case=cases)
def test_no_neighbour_improves_on_the_result(case):
    network, opening_cost, routes = case
    tours = make_tours(network, RouteSet.from_lists(routes))
    descend(network, tours, opening_cost, lambda: True)
    routes = [(depot, visits.tolist()) for depot, visits in to_route_set(tours)]
    cost = full_cost(network, opening_cost, routes)
    for changes in neighbours(routes):
        changed = [(depot, changes.get(index, visits)) for index, (depot, visits) in enumerate(routes)]
        assert full_cost(network, opening_cost, changed) >= cost - 1e-6
