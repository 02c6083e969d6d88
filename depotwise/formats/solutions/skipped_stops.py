"""Routes that name rows which `--skip-bad-rows` left out of their problem."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.formats.fields import WHOLE_ID
from depotwise.formats.report import listed, warn
from depotwise.formats.solutions.stated_solution import StatedSolution
from depotwise_solver.errors import InputError
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import MATRICES, Customers, Metric, Problem
from depotwise_solver.model.route_set import RouteSet


def without_skipped_stops(
    read: Callable[[Problem], StatedSolution], problem: Problem, origin: str, is_numbered: bool = False
) -> StatedSolution:
    """Read routes as if the skipped customers were there, and then drive past them."""
    if not problem.skipped_rows:
        return read(problem)
    whole = _with_skipped_customers(problem, is_numbered)
    try:
        stated = read(whole)
    except InputError as error:
        sites = [row.id for row in problem.skipped_rows if row.kind == "depot" or problem.depots_at_customers]
        hint = f"\n--skip-bad-rows left out the sites {listed(sites)}, and no route can leave from those"
        raise InputError(f"{error}{hint if sites else ''}") from None
    routes = stated.routes
    is_skipped = routes.customers >= len(problem.customers)
    if not is_skipped.any():
        return stated
    names = listed(whole.customers.ids[routes.customers[is_skipped]].tolist())
    warn(f"{origin}: the stops at {names} are left out, since their rows were skipped")
    route = np.repeat(np.arange(len(routes)), routes.sizes)
    used, sizes = np.unique(route[~is_skipped], return_counts=True)
    kept = RouteSet.from_sizes(routes.depots[used], sizes, routes.customers[~is_skipped])
    return replace(stated.in_order(kept, used), cost=None, decimals=None)


def _with_skipped_customers(problem: Problem, is_numbered: bool) -> Problem:
    """A problem of which only the ids count."""
    ids = problem.customers.ids
    names = [row.id for row in problem.skipped_rows if row.kind == "customer" and row.id]
    if ids.dtype.kind != "T":
        names = [name.removesuffix(".0") for name in names]
    names = [name for name, row in zip(names, rows_of(names, ids), strict=True) if row < 0]
    numbers = [int(name) for name in dict.fromkeys(names) if re.fullmatch(WHOLE_ID, name) and name[0] != "-"]
    more = numbers if is_numbered else [*dict.fromkeys(names)]
    customers = Customers(coordinates=None, demand=0, ids=[*ids.tolist(), *more])
    no_travel: dict[str, Any] = dict.fromkeys((*MATRICES, "roads"))
    return replace(problem, customers=customers, metric=Metric.EUCLIDEAN, **no_travel)
