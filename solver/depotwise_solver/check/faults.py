"""A broken rule, and how to describe one in the input's own ids and units."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depotwise_solver.arrays import Flags
from depotwise_solver.check.days import Days
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet


@dataclass(frozen=True)
class Fault:
    """A sentence with its figures, and the rows of what it is about."""

    text: str
    route: int | None = None
    customer: int | None = None
    depot: int | None = None


@dataclass(frozen=True)
class Case:
    """The routes under test, which each rule's `faults` is given."""

    problem: Problem
    routes: RouteSet
    route_names: Sequence[int | str] | None
    most_of_a_kind: int | None

    @cached_property
    def days(self) -> Days:
        return Days(self.problem, self.routes)

    def route(self, route: int) -> str:
        return f"route {route + 1 if self.route_names is None else self.route_names[route]}"

    def route_of(self, stop: int) -> int:
        return int(np.searchsorted(self.routes.starts, stop, side="right")) - 1

    def customer_at(self, stop: int) -> str:
        return f"customer {self.problem.customers.ids[self.routes.customers[stop]]}"

    def depot_of(self, route: int) -> str:
        return f"depot {self.problem.depots.ids[self.routes.depots[route]]}"

    def route_fault(self, route: int, what: str) -> Fault:
        return Fault(f"{self.route(route)} {what}", route=int(route))

    def day_fault(self, day: int, what: str) -> Fault:
        first = int(self.days.firsts[day])
        whose = "" if first == self.days.lasts[day] else "the vehicle of "
        return Fault(f"{whose}{self.route(first)} {what}", route=first)

    def stop_fault(self, stop: int, what: str) -> Fault:
        route = self.route_of(stop)
        return Fault(f"{self.route(route)} {what}", route=route, customer=int(self.routes.customers[stop]))

    def customer_fault(self, row: int, what: str) -> Fault:
        return Fault(f"customer {self.problem.customers.ids[row]} {what}", customer=row)

    def depot_fault(self, row: int, what: str) -> Fault:
        return Fault(f"depot {self.problem.depots.ids[row]} {what}", depot=int(row))

    def each(self, faulty: Flags, describe: Callable[[int], Fault], the_rest: str) -> Iterator[Fault]:
        """Describe the first few faulty rows, and count the rest."""
        rows = np.flatnonzero(faulty)
        named = rows[: self.most_of_a_kind]
        yield from map(describe, named.tolist())
        if len(rows) > len(named):
            yield Fault(f"{len(rows) - len(named):,} more {the_rest}")
