"""Reads routes for a problem, from a solution file or a planner's table."""

import os
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from depotwise.formats.files.json_text import is_json
from depotwise.formats.files.source import PARQUET, ZIP, Source
from depotwise.formats.files.text import naming, opening_of, text_of
from depotwise.formats.keywords import TableKeywords, options_from
from depotwise.formats.options import Options
from depotwise.formats.solutions import json_file, sol_file
from depotwise.formats.solutions.skipped_stops import without_skipped_stops
from depotwise.formats.solutions.stated_solution import StatedSolution
from depotwise_solver.arrays import Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.parts import rests_in_company
from depotwise_solver.model.problem import Problem, has_parts
from depotwise_solver.model.start import Start, with_vehicles


def read_solution(path: Any, problem: Problem, **keywords: Unpack[TableKeywords]) -> StatedSolution:
    """Read routes for the problem. They may break its rules, but must use its ids."""
    stated = _read(path, problem, options_from(keywords), allow_unknown=False)
    routes = stated.routes
    if has_parts(problem) and not stated.names_parts:
        routes = rests_in_company(routes, problem.customers.part, problem.customers.demand)
    routes, order = with_vehicles(problem, routes, stated.vehicle_types, stated.vehicles)
    return stated.in_order(routes, order) if (np.diff(order) < 0).any() else replace(stated, routes=routes)


def read_start(path: Any, problem: Problem, **keywords: Unpack[TableKeywords]) -> Start:
    """Read routes to start from: a solution file, or a table of stops as a file or a data frame.

    They may be for an earlier version of the problem, with other customers or depots.
    """
    stated = _read(path, problem, options_from(keywords), allow_unknown=True)
    routes = stated.routes
    with naming(path if isinstance(path, str | os.PathLike) else "routes"):
        return Start.matching(
            problem,
            depots=_ids_at(routes.depots, problem.depots.ids),
            starts=routes.starts,
            customers=_ids_at(routes.customers, problem.customers.ids),
            vehicle_types=stated.vehicle_types,
            vehicles=stated.vehicles,
        )


def _read(given: Any, problem: Problem, options: Options, allow_unknown: bool) -> StatedSolution:
    if not isinstance(problem, Problem):
        raise InputError(f"expected routes and then their Problem, not {type(problem).__name__} second")
    origin = os.fspath(given) if isinstance(given, str | os.PathLike) else "routes"
    if isinstance(given, str | os.PathLike):
        given = Source(given, options.encoding)
        with naming(given.name):
            opening = "" if given.head.startswith((ZIP, PARQUET)) else opening_of(given)
            form = json_file if is_json(opening) else sol_file if sol_file.is_sol(opening) else None
            if form is not None:
                parse = partial(form.parse, text_of(given), allow_unknown=allow_unknown)
                return without_skipped_stops(parse, problem, origin, is_numbered=form is sol_file)
    from depotwise.formats.planner.routes import read_routes

    read = partial(read_routes, given, options=options, allow_unknown=allow_unknown)
    return without_skipped_stops(read, problem, origin)


def _ids_at(rows: Ints, ids: Ids) -> Ids:
    """Return the ids in these rows. The row -1 gives the empty string, which is never an id in a file."""
    return ids[rows] if (rows >= 0).all() else np.where(rows >= 0, ids[rows].astype(object), "")
