"""The World LRP of Alvim and Taillard (2013): any customer may host a depot."""

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Floats, Ids
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.travel.grs80 import to_cartesian
from depotwise_solver.validation import validate, validate_places

STANDARD_CAPACITY = 300.0
"""The paper's Q."""
STANDARD_DEPOT_COST = 100_000.0
"""The paper's D."""

_PLACES_AT_ONCE = 2**16


def world_problem(coordinates: ArrayLike, *, ids: ArrayLike | None = None, name: str = "") -> Problem:
    """Return the World LRP on rows of (longitude, latitude), with the paper's settings."""
    places = Customers(ids=ids, coordinates=coordinates, demand=0)
    validate_places(places.ids, places.coordinates, Metric.GRS80_CHORD)
    problem = standard_problem(places.ids, places.coordinates, name)
    validate(problem)
    return problem


def standard_problem(ids: Ids, coordinates: Floats, name: str) -> Problem:
    customers = Customers(ids=ids, coordinates=coordinates, demand=variable_demands(coordinates))
    return Problem(
        customers=customers,
        depots=Depots.at(customers, STANDARD_DEPOT_COST),
        vehicle_capacity=STANDARD_CAPACITY,
        metric=Metric.GRS80_CHORD,
        name=name,
    )


def variable_demands(coordinates: Floats) -> Floats:
    """q = (107 floor|x| + 97 floor|y| + 163 floor|z|) mod 29 + 1, with x, y and z in metres."""
    demands = np.empty(len(coordinates))
    for start in range(0, len(coordinates), _PLACES_AT_ONCE):
        rows = slice(start, start + _PLACES_AT_ONCE)
        metres = np.abs(to_cartesian(coordinates[rows])).astype(np.int64)
        demands[rows] = metres @ (107, 97, 163) % 29 + 1
    return demands
