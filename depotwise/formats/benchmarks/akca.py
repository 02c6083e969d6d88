"""The format of Akca, Berger and Ralphs's capacitated LRP set (2009)."""

from itertools import islice

import numpy as np

from depotwise.formats.benchmarks.node_table import read_nodes, require_places
from depotwise.formats.benchmarks.weight_functions import WeightFunction
from depotwise.formats.fields import parse_amount, parse_count, parse_number, parse_positive, split_lines
from depotwise.formats.options import Options
from depotwise.formats.report import warn
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.validation import Locate

_FUNCTIONS = {0.0: "EXACT_2D", 1.0: "CEIL_2D", 2.0: "EUC_2D"}


def parse(text: str, name: str, options: Options) -> tuple[Problem, Locate]:
    options.refuse_geographic("an Akca file")
    lines = split_lines(text)
    (first, sizes), (second, bounds) = islice(lines, 2)
    count = parse_count(sizes[0], first, "the number of customers")
    depot_count = parse_count(sizes[1], first, "the number of depots")
    if (flag := parse_number(bounds[2], second, "the rounding flag")) not in _FUNCTIONS:
        raise InputError(
            f"line {second}: the rounding flag must be 0 (none), 1 (up) or 2 (nearest), not {flag:g}"
        )
    customers = read_nodes(islice(lines, count), ("x", "y", "demand"))
    depots = read_nodes(lines, ("x", "y", "opening cost", "capacity", "number of vehicles"))
    require_places(np.append(customers.lines, depots.lines), count, depot_count, first)
    points = np.vstack([customers.coordinates, depots.coordinates])
    problem = Problem(
        customers=Customers(ids=customers.ids, coordinates=customers.coordinates, demand=customers["demand"]),
        depots=Depots(
            ids=depots.ids,
            coordinates=depots.coordinates,
            opening_cost=depots["opening cost"],
            capacity=depots["capacity"],
        ),
        vehicle_capacity=parse_positive(sizes[2], first, "the vehicle capacity"),
        route_cost=parse_amount(sizes[3], first, "the cost per route"),
        name=name,
        **WeightFunction(_FUNCTIONS[flag]).travel(points, options),
    )
    if per_unit := parse_amount(sizes[4], first, "the cost per unit of demand"):
        warn(
            f"line {first}: the cost of {per_unit:g} per unit of demand is left out; it would add "
            f"{per_unit * customers['demand'].sum():,.10g} to every solution"
        )
    if options.depots is None and (depots["number of vehicles"] < count).any():
        warn(
            f"line {depots.lines[0]}: a depot's last value, its number of vehicles, is no limit in Akca's "
            "set and is not used; to limit them, give the sites with --depots and a column `vehicles`"
        )
    return problem, lambda kind, field, row: f"line {(depots if kind == 'depot' else customers).lines[row]}"
