"""A problem with the figures that every step of the method derives from it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.iterative_filtering.shortlist import RoutedOption
from depotwise_solver.regions.region import Region, first_site_node
from depotwise_solver.tolerances import LOAD_TOLERANCE
from depotwise_solver.travel.problems import customer_places, site_places


class PlacedProblem:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.customers = customer_places(problem)
        self.sites = site_places(problem)
        self.demand = problem.customers.demand
        self.capacity_needed = float(self.demand.sum()) / (1 + LOAD_TOLERANCE)
        self.capacity = np.minimum(problem.depots.capacity, self.demand.sum())
        """By site, and finite."""
        self.already_open = np.flatnonzero(problem.depots.already_open)
        self.candidates = np.flatnonzero(~problem.depots.already_open)
        most_depots = min(problem.max_depots or len(self.sites), len(self.sites))
        self.most_new_depots = max(most_depots - len(self.already_open), 0)

    @cached_property
    def _region(self) -> Region:
        return Region.whole(self.problem)

    def has_capacity(self, depots: Ints) -> bool:
        return len(depots) > 0 and self.capacity[depots].sum() >= self.capacity_needed

    def roomiest_option(self, new_depots: int) -> Ints:
        """The open sites, and this many of the largest candidates."""
        by_size = self.candidates[np.argsort(-self.capacity[self.candidates], kind="stable")]
        return np.union1d(self.already_open, by_size[:new_depots])

    def costed(self, routes: RouteSet, overload: float = 0.0) -> RoutedOption:
        """The option that these routes amount to: a candidate without routes is not opened."""
        by_node = replace(routes, depots=routes.depots + first_site_node(self.problem))
        cost = self._region.evaluate(by_node).cost
        return RoutedOption(np.union1d(self.already_open, routes.depots), routes, cost, overload)
