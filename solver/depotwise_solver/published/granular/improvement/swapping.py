"""The swapping procedure (section 4.3.3): a whole route goes to another depot."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.improvement.perturbation import centres_of_gravity
from depotwise_solver.published.granular.improvement.vrph import Vrph
from depotwise_solver.published.granular.solution import CostedRoutes
from depotwise_solver.travel.problems import customer_places, site_places


def swap_depot(env: Environment, routes: RouteSet, turn: int) -> CostedRoutes | None:
    """Give a route to the nearest other depot with a vehicle, and run VRPH on both depots.

    Routes take turns, in the order of how much farther that depot is from their centre of gravity. Where
    all vehicles are out, the depot gives a route back. Return None if no other depot can run a route.
    """
    centres = centres_of_gravity(customer_places(env.problem).points, routes)
    distance = cdist(centres, site_places(env.problem).points)
    own = np.arange(len(routes)), routes.depots
    farther = distance - distance[own][:, None]
    farther[own] = np.inf
    vehicles = env.network.vehicles
    has_vehicle = np.bincount(routes.depots, minlength=len(vehicles)) < vehicles
    farther[:, ~has_vehicle if has_vehicle.any() else vehicles == 0] = np.inf
    least = farther.min(axis=1)
    if not (movable := np.isfinite(least).sum()):
        return None
    route, depots = np.argsort(least, kind="stable")[turn % movable], routes.depots.copy()
    source, target = int(depots[route]), int(farther[route].argmin())
    if not has_vehicle[target]:
        depots[np.where(depots == target, farther[:, source], np.inf).argmin()] = source
    depots[route] = target
    return Vrph(env).after_handover(replace(routes, depots=depots), source, target)
