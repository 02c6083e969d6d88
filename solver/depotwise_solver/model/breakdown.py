"""A solution's cost by site and by customer. `check/breakdown.py` says how it is shared out."""

from dataclasses import dataclass

from depotwise_solver.arrays import Floats, Ids, Ints
from depotwise_solver.packing import stored


@stored("breakdown")
@dataclass(frozen=True, eq=False, kw_only=True)
class Breakdown:
    """The sites' costs sum to the solution's cost less that of the unserved, and so do the costs to serve."""

    sites: Ids
    """The open depots in the solution's order, and then the sites that cost something to close."""
    costs: dict[str, Floats]
    """For each term of `Solution.costs` but `unserved`, each site's part."""
    cost_to_serve: Floats
    """By stop, in the order of `Routes.customers`."""
    legs: Floats
    """By stop: the distance from the place before."""
    site_rows: Ints
    stop_rows: Ints
    """The rows of the sites and of the stops' customers in the problem. Finding a million by id is slow."""
