"""A solution joined to its problem, which has the places, the demands and the carried columns."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from depotwise.writers.fleet import Fleet
from depotwise.writers.loaded_solution import LoadedSolution, faults_of
from depotwise_solver.arrays import Column, Ids, Ints
from depotwise_solver.check import breakdown_of
from depotwise_solver.check.faults import Fault
from depotwise_solver.errors import InputError
from depotwise_solver.model.breakdown import Breakdown
from depotwise_solver.model.columns import distinct
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Depots, Problem, has_fleet_rules
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import Solution
from depotwise_solver.travel.streets import Streets, streets_of

_RULE_HEADERS = {
    "status": "status",
    "handling_cost": "handling_per_unit",
    "inbound_cost": "inbound_per_unit",
    "min_load": "min_load",
    "group": "group",
    "radius": "radius",
}
_NAME_COLUMNS = ("name", "customer name", "site name", "depot name", "label", "title")


@dataclass(frozen=True, eq=False)
class PlacedSolution:
    """Rows are those of the problem. Stops count through all routes, in visiting order."""

    problem: Problem
    solution: Solution

    @property
    def faults(self) -> tuple[Fault, ...]:
        return faults_of(self.solution)

    @property
    def route_names(self) -> tuple[str, ...]:
        return self.solution.route_names if isinstance(self.solution, LoadedSolution) else ()

    @cached_property
    def open_sites(self) -> Ints:
        return self.site_rows(self.solution.depots.ids)

    @cached_property
    def breakdown(self) -> Breakdown:
        return breakdown_of(self.problem, self.solution)

    @cached_property
    def costed_sites(self) -> Ints:
        """The open sites, and then those that cost something to close."""
        return np.concatenate([self.open_sites, self.site_rows(self.breakdown.sites[len(self.open_sites) :])])

    @cached_property
    def homes(self) -> Ints:
        """Each route's depot, as a position among the open ones."""
        return rows_of(self.solution.routes.depots, self.solution.depots.ids)

    @cached_property
    def routes(self) -> RouteSet:
        routes, customers = self.solution.routes, self.problem.customers
        breakdown, unserved = self.solution.breakdown, len(self.solution.unserved)
        stored = breakdown.stop_rows if breakdown and has_fleet_rules(self.problem) else None
        visits = self._customer_rows(routes.customers, stored)
        if len(visits) + unserved != len(customers) and not self.faults:
            served = f"{len(visits):,} customers" + (f" and leaves out {unserved:,}" if unserved else "")
            raise InputError(f"the solution serves {served}, but the problem has {len(customers):,}")
        return RouteSet(self.open_sites[self.homes], routes.starts, visits)

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(self.solution)

    @cached_property
    def unserved(self) -> Ints:
        """Where each of `Solution.unserved` is among `customers`. The others left out are faults."""
        found = self.solution.unserved
        rows = self._customer_rows(found.customers, found.rows) if found else self.left_out[:0]
        return len(self.routes.customers) + np.searchsorted(self.left_out, rows)

    def _customer_rows(self, names: Ids, stored: Ints | None) -> Ints:
        """The solution's own rows, if they fit: an id does not tell the parts of a split demand apart."""
        ids = self.problem.customers.ids
        if stored is not None and np.array_equal(ids.take(stored, mode="clip"), names):
            return stored
        return _known("customer", names, ids)

    @cached_property
    def left_out(self) -> Ints:
        """The customers that no route visits."""
        return np.flatnonzero(np.bincount(self.routes.customers, minlength=len(self.problem.customers)) == 0)

    @cached_property
    def customers(self) -> Ints:
        """The rows of the table of stops, and the customers on a map: each stop, and then those left out."""
        return np.concatenate([self.routes.customers, self.left_out])

    @cached_property
    def streets(self) -> Streets | None:
        return streets_of(self.problem, self.routes)

    @cached_property
    def route_of_stop(self) -> Ints:
        return np.repeat(np.arange(len(self.routes), dtype=np.int32), self.routes.sizes)

    @cached_property
    def site_extras(self) -> Mapping[str, Column]:
        """The columns of the rules that the sites have, and the carried ones, which may be a customer's."""
        problem = self.problem
        borrows = not problem.depots.extras and problem.depots_at_customers
        extras = problem.customers.extras if borrows else problem.depots.extras
        rules = _rule_columns(problem.depots)
        return rules | {f"input_{name}" if name in rules else name: each for name, each in extras.items()}

    def site_rows(self, ids: Ids) -> Ints:
        return _known("depot", ids, self.problem.depots.ids)

    def site_titles(self, rows: Ints) -> list[str]:
        """What a map calls these sites: by their names where they have some, and else by their ids."""
        ids = self.problem.depots.ids[rows].tolist()
        column = name_column(self.site_extras)
        names = ids if column is None else self.site_extras[column][rows].tolist()
        return [str(name or site) for name, site in zip(names, ids, strict=True)]


def _rule_columns(sites: Depots) -> dict[str, Column]:
    """Those that differ from their default. A rate is not named like the cost that it leads to."""
    default = {field.name: field.default for field in fields(sites)}
    own = {name: getattr(sites, name) for name in _RULE_HEADERS}
    return {
        _RULE_HEADERS[name]: each for name, each in own.items() if (distinct(each) != default[name]).any()
    }


def name_column(extras: Mapping[str, Column]) -> str | None:
    texts = {
        name.strip().lower().replace("_", " "): name
        for name, values in extras.items()
        if values.dtype.kind == "T"
    }
    return next((texts[usual] for usual in _NAME_COLUMNS if usual in texts), None)


def _known(kind: str, names: Ids, ids: Ids) -> Ints:
    rows = rows_of(names, ids)
    if (rows < 0).any():
        raise InputError(f"the solution is not of this problem, which has no {kind} {names[rows.argmin()]}")
    return rows
