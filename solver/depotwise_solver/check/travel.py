"""The check's own distance formulas."""

from collections.abc import Callable

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.problem import Metric, Problem
from depotwise_solver.model.route_set import RouteSet

_LEGS_AT_ONCE = 2**16
_MEAN_RADIUS_KM = 6371.0088


def travel(problem: Problem, origins: Ints, destinations: Ints) -> Floats:
    """The distance of each leg; infinite if forbidden. Places count the customers, and then the depots.

    The two arrays broadcast, so a column and a row give a matrix.
    """
    if problem.distances is not None:
        return problem.detour_factor * _looked_up(problem, problem.distances, origins, destinations)
    here, there = positions(problem, origins), positions(problem, destinations)
    if problem.metric is Metric.GREAT_CIRCLE:
        angle = 2 * np.arctan2(_norm(here - there), _norm(here + there))
        return problem.detour_factor * _MEAN_RADIUS_KM * angle
    return problem.detour_factor * _rounded(_norm(here - there), problem.metric)


def travel_time(problem: Problem, origins: Ints, destinations: Ints) -> Floats:
    """Like `travel`, for the time."""
    if problem.durations is not None:
        return _looked_up(problem, problem.durations, origins, destinations)
    return travel(problem, origins, destinations) * problem.time_per_distance


def positions(problem: Problem, places: Ints) -> Floats:
    """Points in a space where a shorter straight line is a shorter distance."""
    count = len(problem.customers)
    coordinates = problem.customers.coordinates.take(places, axis=0, mode="clip")
    at_depot = places >= count
    coordinates[at_depot] = problem.depots.coordinates[places[at_depot] - count]
    if problem.metric is Metric.GREAT_CIRCLE:
        return _on_sphere(coordinates)
    return _in_space(coordinates) if problem.metric is Metric.GRS80_CHORD else coordinates


def route_legs(
    problem: Problem, routes: RouteSet, measure: Callable[[Problem, Ints, Ints], Floats] = travel
) -> tuple[Floats, Floats]:
    """Return the leg that leads to each stop, and each route's leg home. An empty route's is 0."""
    filled = np.diff(routes.starts) > 0
    homes = len(problem.customers) + routes.depots[filled]
    previous = np.roll(routes.customers, 1)
    previous[routes.starts[:-1][filled]] = homes
    inward, homeward = np.empty(len(previous)), np.zeros(len(filled))
    for start in range(0, len(previous), _LEGS_AT_ONCE):
        stops = slice(start, start + _LEGS_AT_ONCE)
        inward[stops] = measure(problem, previous[stops], routes.customers[stops])
    homeward[filled] = measure(problem, routes.customers[routes.starts[1:][filled] - 1], homes)
    return inward, homeward


def _looked_up(problem: Problem, matrix: Floats, origins: Ints, destinations: Ints) -> Floats:
    if len(matrix) == len(problem.customers):
        origins, destinations = origins % len(matrix), destinations % len(matrix)
    return matrix[origins, destinations].astype(np.float64)


def _norm(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def _rounded(lengths: Floats, metric: Metric) -> Floats:
    match metric:
        case Metric.HUNDREDTHS_UP:
            # 100 x 0.07 is 7.000000000000001 in floating point, and must not be rounded up to 8.
            return np.ceil(100 * lengths - 1e-9) + 0.0
        case Metric.NEAREST_INTEGER:
            return np.floor(lengths + 0.5)
        case Metric.TENTHS_DOWN:
            return np.floor(10 * lengths + 1e-9) / 10
        case Metric.THOUSANDTHS:
            return np.floor(1000 * lengths + 0.5) / 1000
        case Metric.EUCLIDEAN | Metric.GRS80_CHORD | Metric.GREAT_CIRCLE | Metric.MATRIX:
            return lengths


def _on_sphere(coordinates: Floats) -> Floats:
    east, north = np.deg2rad(coordinates[..., 0]), np.deg2rad(coordinates[..., 1])
    from_axis, height = _MEAN_RADIUS_KM * np.cos(north), _MEAN_RADIUS_KM * np.sin(north)
    return np.stack([from_axis * np.cos(east), from_axis * np.sin(east), height], axis=-1)


def _in_space(coordinates: Floats) -> Floats:
    """Metres from the centre of the GRS80 ellipsoid."""
    semi_major_axis, eccentricity_squared = 6_378_137.0, 0.00669438
    east, north = np.deg2rad(coordinates[..., 0]), np.deg2rad(coordinates[..., 1])
    sine = np.sin(north)
    normal = semi_major_axis / np.sqrt(1 - eccentricity_squared * np.square(sine))
    from_axis = normal * np.cos(north)
    height = normal * (1 - eccentricity_squared) * sine
    return np.stack([from_axis * np.cos(east), from_axis * np.sin(east), height], axis=-1)
