"""Each customer is visited once, unless it may stay unserved, and no route is empty."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.check.faults import Case, Fault


def faults(case: Case) -> Iterator[Fault]:
    visits = np.bincount(case.routes.customers, minlength=len(case.problem.customers))
    is_due = np.isinf(case.problem.customers.skip_cost) & (not case.problem.allow_unserved)
    yield from case.each(
        (visits == 0) & is_due,
        lambda row: case.customer_fault(row, "is not visited"),
        "customers are left out",
    )
    yield from case.each(
        visits > 1,
        lambda row: case.customer_fault(row, f"is visited {visits[row]} times"),
        "customers are repeated",
    )
    is_empty = np.diff(case.routes.starts) == 0
    yield from case.each(is_empty, lambda row: case.route_fault(row, "is empty"), "routes are empty")
