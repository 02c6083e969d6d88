"""`--anywhere`: a site at every customer, after the listed ones."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from depotwise.formats.files.limits import MATRIX_PLACES
from depotwise.formats.report import warn
from depotwise_solver.arrays import Column, Floats, Ids
from depotwise_solver.errors import InputError
from depotwise_solver.model import matrices
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import MATRICES, Depots, Problem

_PREFIX = "at-"


def with_sites_at_customers(problem: Problem, opening_cost: float) -> Problem:
    """The new sites have no limits. Of the carried columns, they get those that the listed sites have too."""
    listed, customers = problem.depots, problem.customers
    added = replace(Depots.at(customers, opening_cost), ids=_unused(customers.ids, listed.ids))
    names = (field.name for field in fields(Depots) if field.name != "extras")
    columns: dict[str, Any] = {name: _joined(getattr(listed, name), getattr(added, name)) for name in names}
    blank = np.full(len(added), "", "T")
    columns["extras"] = {
        name: _joined(own, customers.extras.get(name, blank)) for name, own in listed.extras.items()
    }
    columns["coordinates"] = columns["coordinates"] if problem.has_coordinates else None
    grown: dict[str, Any] = {name: _with_sites(getattr(problem, name), problem) for name in MATRICES}
    return replace(problem, depots=Depots(**columns), vehicle_depots=None, **grown)


def _unused(ids: Ids, taken: Ids) -> Ids:
    """The customers' ids, with a prefix where a listed site has one of them."""
    prefix, renamed = "", ids
    while (rows_of(taken, renamed) >= 0).any():
        prefix += _PREFIX
        renamed = np.strings.add(prefix, ids.astype("T"))
    if prefix:
        warn(f"some sites and customers share an id, so a site at a customer is named like {renamed[0]}")
    return renamed


def _joined(first: Column, second: Column) -> Column:
    kinds = {first.dtype.kind, second.dtype.kind}
    return np.concatenate([each.astype("T") if "T" in kinds else each for each in (first, second)])


def _with_sites(matrix: Floats | None, problem: Problem) -> Floats | None:
    if matrix is None:
        return None
    customers, sites = (
        np.arange(len(problem.customers)),
        np.arange(len(matrix) - len(problem.depots), len(matrix)),
    )
    places = np.concatenate([customers, sites, customers])
    if len(places) > MATRIX_PLACES:
        raise InputError(
            f"with --anywhere each customer is in the matrix twice, which makes {len(places):,} places; "
            f"the limit is {MATRIX_PLACES:,}"
        )
    return matrices.at_places(matrix, places)
