"""Which sites may serve which customers, by their radii and the customers' lists."""

import numpy as np

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.check.travel import travel
from depotwise_solver.figures import figure
from depotwise_solver.model.ids import SiteLists
from depotwise_solver.model.problem import Problem, has_radii
from depotwise_solver.tolerances import RADIUS_TOLERANCE


class SiteAccess:
    """Customers and sites are rows. Where a method takes both, the two arrays broadcast."""

    def __init__(self, problem: Problem, lists: SiteLists, usable: Flags) -> None:
        self._problem, self._list_of, self._usable = problem, lists.list_of, usable
        self._has_radii = has_radii(problem)
        self._pairs = np.unique((lists.lists * len(usable) + lists.sites)[usable[lists.sites]])
        self.is_limited = self._has_radii or len(lists.sites) > 0

    def allows(self, customers: Ints, sites: Ints) -> Flags:
        allowed = self._is_listed(customers, sites)
        if self._has_radii:
            distance = travel(self._problem, len(self._problem.customers) + sites, customers)
            allowed &= distance <= self._problem.depots.radius[sites] * (1 + RADIUS_TOLERANCE)
        return allowed

    def listed_site(self, customers: Ints, rank: int) -> Ints:
        """Each customer's usable site of this rank on its list; -1 where there is none."""
        lists, count = self._list_of[customers].astype(np.int64), len(self._usable)
        pairs = np.append(self._pairs, -2 * count).take(
            np.searchsorted(self._pairs, lists * count) + rank, mode="clip"
        )
        return np.where(pairs // count == lists, pairs % count, -1)

    def only_sites(self) -> Ints:
        """By customer, the one usable site that it allows, or else -1. Empty if nobody has a list."""
        customers = np.arange(len(self._list_of) if len(self._pairs) else 0)
        return np.where(self.listed_site(customers, 1) < 0, self.listed_site(customers, 0), -1)

    def reason(self, row: int) -> str:
        """Why no usable site may serve a customer."""
        problem, customer, sites = self._problem, np.array([row]), np.flatnonzero(self._usable)
        sites, names = sites[self._is_listed(customer, sites)], problem.customers.allowed_depots[row]
        if len(sites) == 0:
            return f"allows only {names}, of which none can open and send a route"
        distance, radius = (
            travel(problem, len(problem.customers) + sites, customer),
            problem.depots.radius[sites],
        )
        best = (distance - radius).argmin()
        return (
            f"is beyond the radius of every depot that {'it allows' if names else 'may open'}: depot "
            f"{problem.depots.ids[sites[best]]} is {figure(distance[best])} away, "
            f"with a radius of {figure(radius[best])}"
        )

    def _is_listed(self, customers: Ints, sites: Ints) -> Flags:
        lists, sites = np.broadcast_arrays(self._list_of[customers], sites)
        allowed = lists < 0
        wanted = lists[~allowed].astype(np.int64) * len(self._usable) + sites[~allowed]
        allowed[~allowed] = np.append(self._pairs, -1)[np.searchsorted(self._pairs, wanted)] == wanted
        return allowed
