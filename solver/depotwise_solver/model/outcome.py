"""What a method claims to have found. `check.certify` turns it into a solution."""

from dataclasses import dataclass

from depotwise_solver.arrays import Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored


@stored("statistic")
@dataclass(frozen=True)
class Statistic:
    """A row of a table in the method's paper. It is the method's own word: the check does not verify it."""

    name: str
    """In words, with the unit if there is one, and different from the others of its run."""
    value: float
    """Finite."""


@stored("costed-option")
@dataclass(frozen=True, eq=False)
class CostedOption:
    """A location option, by the rows of its open depots, and its cost. See `LocationOption`."""

    depots: Ints
    cost: float
    is_estimate: bool = False


@stored("outcome")
@dataclass(frozen=True, eq=False)
class Outcome:
    """The best routes so far. They break a limit only if the method has found none that keep all."""

    routes: RouteSet
    cost: float
    feasible: bool = True
    lower_bound: float | None = None
    runners_up: tuple[CostedOption, ...] = ()
    """Other location options than that of `routes`, cheapest first."""
    notes: tuple[str, ...] = ()
    """Sentences for the user, such as why there is no lower bound."""
    statistics: tuple[Statistic, ...] = ()
    start_cost: float | None = None
    """See `Solution.start_cost`."""
    noise: float | None = None
    """See `Solution.noise`."""
