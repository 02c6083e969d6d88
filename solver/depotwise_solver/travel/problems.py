"""The places of a problem, with the kind of travel that it has."""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.model.problem import Problem, road_spots
from depotwise_solver.travel.coordinates import CoordinatePlaces
from depotwise_solver.travel.matrix import MatrixPlaces
from depotwise_solver.travel.places import Places
from depotwise_solver.travel.roads import RoadPlaces


def all_places(problem: Problem) -> Places:
    """The customers, and then the sites unless those are the customers."""
    if problem.distances is not None:
        return MatrixPlaces.of(problem.distances, problem.durations, *_scales(problem))
    if problem.roads is not None:
        is_timed = problem.has_times or problem.has_forbidden_pairs
        return RoadPlaces.on(problem.roads, road_spots(problem), _scales(problem)[0], is_timed)
    customers = customer_places(problem)
    return customers if problem.depots_at_customers else customers.followed_by(site_places(problem))


def customer_places(problem: Problem) -> Places:
    if problem.metric.is_looked_up:
        return all_places(problem).take(np.arange(len(problem.customers)))
    return places_at(problem.customers.coordinates, problem)


def site_places(problem: Problem) -> Places:
    if problem.metric.is_looked_up:
        return all_places(problem).take(np.arange(-len(problem.depots), 0))
    return places_at(problem.depots.coordinates, problem)


def places_at(coordinates: Floats, problem: Problem) -> Places:
    """Any places, with the problem's metric, costs and speed."""
    scale, time_scale = _scales(problem)
    return replace(CoordinatePlaces.at(coordinates, problem.metric), scale=scale, time_scale=time_scale)


def _scales(problem: Problem) -> tuple[float, float]:
    return (
        problem.detour_factor * problem.cost_per_distance * problem.periods,
        problem.detour_factor * problem.time_per_distance,
    )
