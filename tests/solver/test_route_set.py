import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise_solver.model.route_set import RouteSet

route_lists = st.lists(st.tuples(st.integers(0, 3), st.lists(st.integers(0, 9), max_size=4)), max_size=6)
quick = settings(derandomize=True, max_examples=50, deadline=None, database=None)


def as_lists(routes):
    return [(depot, customers.tolist()) for depot, customers in routes]


@quick
@given(route_lists, route_lists)
def test_joining_matches_adding_lists(first, second):
    joined = RouteSet.join([RouteSet.from_lists(first), RouteSet.from_lists(second)])
    assert as_lists(joined) == first + second
    assert len(joined) == len(first + second)


@quick
@given(route_lists.filter(len), st.lists(st.integers(0, 99), max_size=8))
def test_taking_matches_indexing_a_list(lists, draws):
    chosen = np.array(draws, int) % len(lists)
    assert as_lists(RouteSet.from_lists(lists).take(chosen)) == [lists[route] for route in chosen]


def test_renumbering_maps_depots_and_customers():
    routes = RouteSet.from_lists([(1, [2, 0]), (0, [1])])
    renumbered = routes.renumbered(np.array([7, 8]), np.array([10, 11, 12]))
    assert as_lists(renumbered) == [(8, [12, 10]), (7, [11])]


def test_totals_are_by_route():
    routes = RouteSet.from_lists([(1, [2, 0]), (0, [1])])
    assert routes.totals(np.array([1.0, 10.0, 100.0])).tolist() == [101, 10]
