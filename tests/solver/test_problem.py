import math

import numpy as np
import pytest

from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.packing import pack, unpack

TWO_PLACES = [(0, 0), (3, 4)]


def test_lists_and_single_values_become_arrays():
    customers, depots = Customers(coordinates=TWO_PLACES, demand=2), Depots(coordinates=TWO_PLACES)
    assert customers.ids.tolist() == [1, 2]
    assert customers.demand.tolist() == [2, 2]
    assert customers.coordinates.dtype == customers.demand.dtype == np.float64
    assert depots.capacity.tolist() == [math.inf] * 2
    assert depots.opening_cost.tolist() == [0, 0]
    assert depots.already_open.tolist() == [False, False]


def test_arrays_are_copied_only_to_make_them_contiguous():
    places, demand = np.zeros((3, 2)), np.ones(3)
    customers = Customers(coordinates=places, demand=demand)
    assert customers.coordinates is places
    assert customers.demand is demand
    assert Customers(coordinates=np.zeros((2, 3)).T, demand=1).coordinates.flags.c_contiguous


def test_depots_at_customers_add_nothing_to_the_stored_size():
    customers = Customers(coordinates=np.zeros((10_000, 2)), demand=1)
    problem = Problem(customers=customers, depots=Depots.at(customers, 5), vehicle_capacity=3)
    again = unpack(pack(problem))
    assert len(pack(problem)) < len(pack(customers)) + 1_000
    assert pack(again) == pack(problem)
    assert again.depots.coordinates is again.customers.coordinates
    assert again.depots_at_customers


def test_ids_from_an_object_column_stay_text():
    customers = Customers(coordinates=TWO_PLACES, demand=1, ids=np.array(["007", "8"], object))
    assert unpack(pack(customers)).ids.tolist() == ["007", "8"]


def test_a_site_that_is_already_open_costs_nothing():
    depots = Depots(coordinates=TWO_PLACES, opening_cost=9, already_open=[1, 0])
    assert depots.cost_to_open.tolist() == [0, 9]


def test_a_metric_can_be_given_by_name():
    customers = Customers(coordinates=TWO_PLACES, demand=1)
    parts = {"customers": customers, "depots": Depots.at(customers, 0), "vehicle_capacity": 1}
    assert Problem(**parts, metric="grs80-chord").metric is Metric.GRS80_CHORD
    with pytest.raises(InputError, match="no metric 'taxi'; choose from euclidean"):
        Problem(**parts, metric="taxi")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"coordinates": [1, 2]}, "rows of two numbers"),
        ({"coordinates": [(1, 2), (3,)]}, "coordinates must be numbers"),
        ({"capacity": [1, 2, 3]}, "capacities must be one value or 2"),
        ({"opening_cost": "cheap"}, "opening costs must be numbers"),
        ({"already_open": [2, 0]}, "True or False"),
        ({"ids": [1]}, "ids must be 2 values"),
        ({"ids": [1.5, 2.5]}, "whole numbers or text"),
    ],
)
def test_a_malformed_column_is_named(columns, message):
    with pytest.raises(InputError, match=message):
        Depots(**{"coordinates": TWO_PLACES} | columns)
