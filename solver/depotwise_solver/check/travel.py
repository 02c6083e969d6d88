"""The check's own distance formulas, and its own queries on roads."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.problem import Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.roads.engine import in_units
from depotwise_solver.roads.graphs import engine_of, without_survey
from depotwise_solver.roads.network import Roads, are_apart, spots_at

_LEGS_AT_ONCE = 2**16
_QUERIES_KEPT = 40
"""Enough for the routes of two million customers."""
_MEAN_RADIUS_KM = 6371.0088


def travel(problem: Problem, origins: Ints, destinations: Ints) -> Floats:
    """The distance of each leg; infinite if forbidden. Places count the customers, and then the depots.

    The two arrays broadcast, so a column and a row give a matrix.
    """
    if problem.distances is not None:
        return problem.detour_factor * looked_up(problem, problem.distances, origins, destinations)
    if problem.roads is not None:
        return problem.detour_factor * _driven(problem, origins, destinations)[0]
    here, there = positions(problem, origins), positions(problem, destinations)
    if problem.metric is Metric.GREAT_CIRCLE:
        angle = 2 * np.arctan2(_norm(here - there), _norm(here + there))
        return problem.detour_factor * _MEAN_RADIUS_KM * angle
    return problem.detour_factor * _rounded(_norm(here - there), problem.metric)


def travel_time(problem: Problem, origins: Ints, destinations: Ints) -> Floats:
    """Like `travel`, for the time."""
    if problem.durations is not None:
        return looked_up(problem, problem.durations, origins, destinations)
    if problem.roads is not None:
        return _driven(problem, origins, destinations)[1]
    return travel(problem, origins, destinations) * problem.time_per_distance


def positions(problem: Problem, places: Ints) -> Floats:
    """Points in a space where a shorter straight line is a shorter distance, or on roads a likely one."""
    coordinates = _coordinates(problem, places)
    if problem.metric in (Metric.GREAT_CIRCLE, Metric.ROADS):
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


def _coordinates(problem: Problem, places: Ints) -> Floats:
    count = len(problem.customers)
    coordinates = problem.customers.coordinates.take(places, axis=0, mode="clip")
    at_depot = places >= count
    coordinates[at_depot] = problem.depots.coordinates[places[at_depot] - count]
    return coordinates


def _driven(problem: Problem, origins: Ints, destinations: Ints) -> Floats:
    """The kilometres and the minutes."""
    roads = problem.roads
    assert roads is not None and roads.survey is not None
    here, there = (
        spots_at(_coordinates(problem, each)) for each in np.broadcast_arrays(origins, destinations)
    )
    steps = _asked(without_survey(roads), here.tobytes(), there.tobytes()).reshape(2, *here.shape)
    is_apart = are_apart(
        here, there, *(roads.survey.parts[roads.survey.rows(each)] for each in (here, there))
    )
    return np.where(is_apart, np.inf, [in_units(steps[0], 0), in_units(steps[1], 1)])


@lru_cache(maxsize=_QUERIES_KEPT)
def _asked(roads: Roads, origins: bytes, destinations: bytes) -> Ints:
    """The times of some legs are wanted after their distances. Nothing comes from the search's tables."""
    return engine_of(roads).legs(np.frombuffer(origins, np.int64), np.frombuffer(destinations, np.int64), 2)


def looked_up(problem: Problem, matrix: Floats | Flags, origins: Ints, destinations: Ints) -> Floats:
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
        case Metric.EUCLIDEAN | Metric.GRS80_CHORD | Metric.GREAT_CIRCLE | Metric.MATRIX | Metric.ROADS:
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
