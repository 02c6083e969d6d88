"""Solomon's format for the VRPTW, which Gehring and Homberger's set has too."""

import re
from dataclasses import replace

from depotwise.formats.benchmarks.node_table import read_nodes, routing_problem
from depotwise.formats.fields import parse_count, parse_positive, quoted, split_lines
from depotwise.formats.files.text import line_at
from depotwise.formats.options import Options
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.validation import Locate

_START = re.compile(r"\s*+(?:(?P<name>.+)\n\s*+)??VEHICLES?\s++NUMBER\s", re.IGNORECASE)
_FLEET = re.compile(
    r"\s*+(?:CAPACITY\s++(\S++)\s++(\S++)|(\S++)\s++CAPACITY\s++(\S++))\s++(?:CUSTOMERS?\s++)?(?P<heading>CUST.*)",
    re.IGNORECASE,
)
_HEADING = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME"
_HEADING_IN_ORDER = re.compile(r"CUST.*?X.*?Y.*?DEMAND.*?READY.*?DUE.*?SERVICE", re.IGNORECASE)
_COLUMNS = ("x", "y", "demand", "opening time", "closing time", "service time")


def is_solomon(head: str) -> bool:
    return _START.match(head) is not None


def parse(text: str, name: str, options: Options) -> tuple[Problem, Locate]:
    options.refuse_geographic("a Solomon file")
    start = _START.match(text)
    assert start is not None
    vehicles, capacity, end = _read_header(text, start.end())
    nodes = read_nodes(split_lines(text[end:], line_at(text, end)), _COLUMNS)
    if len(nodes) < 2:
        raise InputError(
            f"line {line_at(text, len(text.rstrip()))}: the file is truncated: it has no customers"
        )
    is_depot = nodes.sorted_by_id().ids[0] == nodes.ids
    problem, locate = routing_problem(
        nodes.take(~is_depot), nodes.take(is_depot), vehicles, capacity, options
    )
    return replace(problem, name=(start["name"] or name).strip()), locate


def _read_header(text: str, offset: int) -> tuple[int, float, int]:
    """Return the number of vehicles, their capacity, and the offset at which the nodes begin."""
    fleet = _FLEET.match(text, offset)
    if fleet is None:
        raise InputError(
            f"line {line_at(text, offset - 1)}: the header is truncated or incomplete: expected NUMBER and "
            "CAPACITY with their two values, then CUSTOMER, then the names of the columns"
        )
    heading = " ".join(fleet["heading"].split())
    if not _HEADING_IN_ORDER.match(heading[: 2 * len(_HEADING)]):
        raise InputError(
            f"line {line_at(text, fleet.end())}: expected the columns {_HEADING}, but found {quoted(heading)}"
        )
    number, capacity = (1, 2) if fleet[1] else (3, 4)
    return (
        parse_count(fleet[number], line_at(text, fleet.start(number)), "the number of vehicles"),
        parse_positive(fleet[capacity], line_at(text, fleet.start(capacity)), "the vehicle capacity"),
        fleet.end(),
    )
