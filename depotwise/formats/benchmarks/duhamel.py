"""The format of Duhamel, Lacomme, Prins and Prodhon's LRP set (2010), whose places lie on a road graph."""

import re

import numpy as np

from depotwise.formats.benchmarks.node_table import NodeTable, read_nodes
from depotwise.formats.fields import Line, parse_amount, parse_count, parse_positive, quoted, split_lines
from depotwise.formats.files import limits
from depotwise.formats.options import Options
from depotwise.formats.report import warn
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.validation import LARGEST_NUMBER, Locate

_LISTS = {
    "Nodes": ("Node", "X", "Y"),
    "Arcs": ("Arc", "From", "To", "Longueur", "Duree"),
    "Node-Task": ("Noeud", "Rank", "Qty", "Duree"),
    "Nbdepot": ("Hubs", "Capacity", "Cost", "Rank"),
}
"""The keys on each line of a list, by the keyword that counts its lines."""
_TRUCK = ("Capacity", "Range", "cost")
_KEYWORDS = ("Name", "LowerBound", "BestKnown", "Coords", *_LISTS)
_KINDS = {*_LISTS.values(), _TRUCK, *((keyword,) for keyword in _KEYWORDS)}
_PAIR = re.compile(r"(?<![\w-])([\w-]++) ?= ?([^ ,*]*)")
_NO_RANGE = 999_999

_Records = dict[tuple[str, ...], list[Line]]
"""The values of the lines that have these keys."""


def is_duhamel(head: str) -> bool:
    return re.search(r"^[^\S\n]*Node-Task\s*=", head, re.MULTILINE) is not None


def parse(text: str, name: str, options: Options) -> tuple[Problem, Locate]:
    options.refuse_geographic("a Duhamel file")
    records = _split(text)
    nodes, arcs, customers, depots = (_read_list(records, keyword) for keyword in _LISTS)
    line, (capacity, reach, route_cost) = _only(records, _TRUCK)
    if parse_amount(reach, line, "Range") < _NO_RANGE:
        raise InputError(
            f"line {line}: Depotwise does not read a truck's Range of {reach}, which could be a length or a "
            f"time. Write {_NO_RANGE} for none, and limit a route's length with --max-duration"
        )
    places = np.append(_rows_in(nodes, customers, "Rank"), _rows_in(nodes, depots, "Rank"))
    at_customers, at_depots = np.split(nodes.coordinates[places], [len(customers)])
    problem = Problem(
        customers=Customers(ids=customers.ids, coordinates=at_customers, demand=customers["Qty"]),
        depots=Depots(
            ids=depots.ids, coordinates=at_depots, opening_cost=depots["Cost"], capacity=depots["Capacity"]
        ),
        vehicle_capacity=parse_positive(capacity, line, "the truck's Capacity"),
        route_cost=parse_amount(route_cost, line, "the truck's cost"),
        metric=Metric.MATRIX,
        distances=_shortest_paths(nodes, arcs, places),
        name=name,
    )
    warn("a leg costs the Longueur of its shortest path; the times in Duree limit nothing, and are not used")
    return problem, lambda kind, field, row: f"line {(depots if kind == 'depot' else customers).lines[row]}"


def _split(text: str) -> _Records:
    records: _Records = {kind: [] for kind in _KINDS}
    for index, (number, fields) in enumerate(split_lines(text)):
        line = " ".join(fields)
        # A node's successors repeat the arcs.
        pairs = [pair for pair in _PAIR.findall(line) if pair[0] != "SUCC"]
        if (keys := tuple(key for key, _ in pairs)) in records:
            records[keys].append(Line(number, [value for _, value in pairs]))
        elif line != "END OF FILE" and not (index == 0 and line.isdigit()):
            raise InputError(f"line {number}: {quoted(line)} is truncated, or no line of Duhamel's format")
    if not text.rstrip().endswith(("END OF FILE", "*")):
        raise InputError("the file is truncated: it does not end with END OF FILE")
    return records


def _only(records: _Records, keys: tuple[str, ...]) -> Line:
    if len(records[keys]) != 1:
        raise InputError(f"the file needs one line with {', '.join(keys)}, but has {len(records[keys])}")
    return records[keys][0]


def _read_list(records: _Records, keyword: str) -> NodeTable:
    (line, [stated]), keys = _only(records, (keyword,)), _LISTS[keyword]
    if parse_count(stated, line, keyword) != len(records[keys]):
        raise InputError(f"line {line}: {keyword} is {stated}, but the file lists {len(records[keys]):,}")
    return read_nodes(records[keys], [key.lower() if key in "XY" else key for key in keys[1:]]).sorted_by_id()


def _rows_in(nodes: NodeTable, table: NodeTable, key: str) -> Ints:
    if len(strays := table.take(~np.isin(table[key], nodes.ids))):
        raise InputError(f"line {strays.lines[0]}: {key} is {strays[key][0]:g}, which is no Node")
    return np.searchsorted(nodes.ids, table[key])


def _shortest_paths(nodes: NodeTable, arcs: NodeTable, places: Ints) -> Floats:
    """The lengths between these rows of `nodes`; infinite where the one-way arcs allow no path."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    if len(places) > limits.MATRIX_PLACES:
        raise InputError(f"the file has more than the limit of {limits.MATRIX_PLACES:,} places for a matrix")
    if len(odd := arcs.take(~((arcs["Longueur"] >= 0) & (arcs["Longueur"] <= LARGEST_NUMBER)))):
        raise InputError(f"line {odd.lines[0]}: Longueur must be from 0 to {LARGEST_NUMBER:g}")
    # A sparse matrix would add parallel arcs up, so only the shortest of them is kept.
    arcs = arcs.take(np.argsort(arcs["Longueur"]))
    ends = np.array([_rows_in(nodes, arcs, "From"), _rows_in(nodes, arcs, "To")], np.int32)
    ends, kept = np.unique(ends, axis=1, return_index=True)
    graph = csr_array((arcs["Longueur"][kept], tuple(ends)), shape=(len(nodes), len(nodes)))
    return np.array([dijkstra(graph, indices=place)[places] for place in places])
