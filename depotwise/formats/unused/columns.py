"""Warns of each column, sheet or JSON key that looks like a limit, a time or money, and is not used."""

import json
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from depotwise.formats.options import Options
from depotwise.formats.planner.fields import Fields, holds_statuses
from depotwise.formats.planner.rows.kinds import marks_sites
from depotwise.formats.planner.vocabulary import CUSTOMERS, RULES, SITE_RULES, SITES, VEHICLES, Vocabulary
from depotwise.formats.report import listed, warn
from depotwise.formats.tables.table import Column, Table, cell_text
from depotwise.formats.unused.topics import Topic, topic_of

_SAMPLED_CELLS = 100
_NO_RULE = "Depotwise has no such rule"
_ONLY_FOR_SITES = f"{_NO_RULE} for customers. If these places are the sites too, name this table as --depots"
_HOURS = {Topic.OPENS: "opens", Topic.CLOSES: "closes", Topic.WINDOW: "window"}
_FIELDS = {
    CUSTOMERS: _HOURS | {Topic.SERVICE: "service_time", Topic.LOAD: "demand"},
    SITES: _HOURS
    | dict.fromkeys((Topic.FIXED_COST, Topic.COST), "opening_cost")
    | dict.fromkeys((Topic.CAPACITY, Topic.LOAD), "capacity")
    | {Topic.VEHICLES: "vehicles"},
}
_CANDIDATES = {
    (SITES, Topic.MONEY): ("handling_cost", "inbound_cost", "closing_cost"),
    (SITES, Topic.LIMIT): ("min_load", "radius"),
    (SITES, Topic.MOST): ("capacity", "vehicles", "radius"),
    (SITES, Topic.TIME): ("opens", "closes"),
    (CUSTOMERS, Topic.TIME): ("opens", "closes", "service_time", "release"),
    (CUSTOMERS, Topic.MONEY): ("skip_cost",),
    (CUSTOMERS, Topic.PICKUP): ("pickup",),
}
"""The fields that a column of an unclear topic may hold."""
_BY_SKILLS = (
    "to say which vehicles may come, write words in a column skills, and give --use skills and --vehicles"
)
_REWRITTEN = {
    (SITES, Topic.STATUS): "write fixed or closed in a column status, and give --use status",
    (CUSTOMERS, Topic.STATUS): "every row is served, unless it has a skip_cost and you give --use skip_cost",
    (CUSTOMERS, Topic.ACCESS): _BY_SKILLS,
    (CUSTOMERS, Topic.VEHICLE_CAPACITY): f"--capacity sets one for the whole problem; {_BY_SKILLS}",
}
_ROLES = {"opens": "open the window", "closes": "close the window"}
_OPTIONS = {
    Topic.LONGEST: "--max-duration",
    Topic.DISTANCE_COST: "--cost-per-km",
    Topic.ROUTE_COST: "--route-cost",
    Topic.VEHICLE_CAPACITY: "--capacity",
    Topic.DEPOTS: "--max-depots",
    Topic.SPEED: "--speed",
}
_OPTIONS_OF_FILES = _OPTIONS | {Topic.CAPACITY: "--capacity", Topic.FIXED_COST: "--depot-cost"}

_NOT_AS_IT_STANDS = {
    "speed": "give --speed, and a column speed_factor with each type's speed as a multiple of that",
    "mile": "convert it to km, and call it cost_per_km or max_distance",
    "break": _NO_RULE,
}
"""Words in a vehicles' header, and the advice where naming the column would give a wrong plan."""


def warn_of_columns(fields: Fields, vocabulary: Vocabulary, options: Options, twin: Fields | None) -> None:
    """`twin` is the other kind of place, which may be read from the same columns."""
    origin = fields.table.origin
    _warn_of_status(fields)
    for column in fields.others:
        if twin is not None and _serves_twin(column, fields, twin):
            continue
        topic = topic_of(column.header, _sample(column))
        if rule := _rule_of(column, vocabulary):
            _warn_of_rule(column, rule, fields)
        elif topic is not Topic.WINDOW and (inner := _inner_values(column)):
            for name, found in _topics(inner):
                field = _FIELDS[vocabulary].get(found)
                _warn(origin, name, found, f"to use it, move it up to a key {field!r}" if field else "")
        elif topic is not None:
            if not _is_settled(column, topic, fields, vocabulary, options):
                _warn(origin, column.header, topic, _advice(column, topic, fields, vocabulary, options))
        elif (
            vocabulary is CUSTOMERS
            and "kind" not in {*fields.indexes, *fields.chosen}
            and marks_sites(column)
        ):
            warn(
                f"{origin}: {column.header!r} looks as if it marks the sites, but is not used, so they count "
                f"as customers; to use it, give {_choosing('kind', column)}"
            )


def warn_of_keys(origin: str, members: Iterable[Mapping[str, Any]], within: str) -> None:
    """For the keys of JSON objects, at any depth, that are not `within` the part that is read."""
    for name, topic in _topics(_leaves(members)):
        field = _FIELDS[CUSTOMERS].get(topic) or _FIELDS[SITES].get(topic)
        move = f"to use it, put it in {within} as {field!r}" if field else ""
        _warn(origin, name, topic, "; or ".join(filter(None, (move, _by_option(topic, _OPTIONS_OF_FILES)))))


def warn_of_table(origin: str, columns: Iterable[Column], advice: str) -> None:
    """One warning for all columns of a table that holds no places."""
    topics = _topics({column.header: _sample(column) for column in columns})
    if names := [repr(name) for name, topic in topics if topic is not Topic.LOAD]:
        warn(f"{origin}: what looks like a limit, a time or money is not used: {listed(names)}; {advice}")


def warn_of_sheet(table: Table) -> None:
    """A sheet that is not read may have its names along the top, or down the left as settings do."""
    values = {column.header: _sample(column) for column in table.columns}
    fields = {field for header in values for field in VEHICLES.meanings(header)}
    if {"type", "capacity"} <= fields and not any(map(_is_axis, values)):
        warn(f"{table.origin}: this looks like vehicles, but is not used; name the workbook with --vehicles")
        return
    if 2 <= len(table.columns) <= 3 and len(table) <= _SAMPLED_CELLS:
        rows = [[column.header for column in table.columns], *map(table.texts, range(len(table)))]
        values |= {row[0]: [row[1]] for row in rows if row[1]}
    for name, topic in _topics(values):
        if topic is not Topic.LOAD:
            option = _by_option(topic, _OPTIONS_OF_FILES)
            _warn(
                table.origin, name, topic, option or "only the sheets of --sheet and --depots-sheet are read"
            )


def warn_of_vehicle_columns(fields: Fields) -> None:
    """In a table of vehicles, any number is likely to be a limit or a cost."""
    for column in fields.others:
        topic = topic_of(column.header, cells := _sample(column))
        is_off = any(field in fields.chosen for field in VEHICLES.meanings(column.header))
        if not is_off and (topic or any(cell[0].isdigit() for cell in cells)):
            if topic in (Topic.LOAD, Topic.CAPACITY, Topic.VEHICLE_CAPACITY):
                advice = "to make it a limit on the customers' column NAME, call it capacity_NAME"
            elif said := [
                words for sign, words in _NOT_AS_IT_STANDS.items() if sign in column.header.lower()
            ]:
                advice = said[0]
            else:
                unused = ", ".join(field for field in VEHICLES.names if field not in fields)
                advice = f"to use it, give {_choosing('vehicles.FIELD', column)} with one of {unused}"
            _warn(fields.table.origin, column.header, topic or Topic.LIMIT, advice)


def _is_axis(header: str) -> bool:
    return not SITES.meanings(header).keys().isdisjoint(("latitude", "x"))


def _rule_of(column: Column, vocabulary: Vocabulary) -> str | None:
    """The rule whose usual header this is, if the cells say anything and fit it."""
    ranks = RULES[vocabulary].meanings(column.header)
    field = min(ranks, key=ranks.__getitem__, default=None)
    if (
        field is None
        or not _sample(column)
        or (ranks[field] > 0 and not any(map(str.isdigit, _sample(column)[0])))
    ):
        return None
    return field if field != "status" or holds_statuses(column) else None


def _warn_of_rule(column: Column, field: str, fields: Fields) -> None:
    if field not in fields.chosen:
        option = _choosing(field, column) if field in fields else f"--use {field}"
        what = f"{column.header!r} looks like the rule {field}, but is not used"
        warn(f"{fields.table.origin}: {what}; to use it, give {option}")


def _warn_of_status(fields: Fields) -> None:
    """Without `--use`, a `Status` says only which sites are already open."""
    if "already_open" in fields and "already_open" not in fields.chosen:
        column = fields["already_open"]
        if "status" in SITE_RULES.meanings(column.header) and holds_statuses(column) and _sample(column):
            warn(
                f"{fields.table.origin}: {column.header!r} is read as already_open, so an existing site is "
                "free and a closed one may open; to read it as a status, give --use status"
            )


def _warn(origin: str, name: str, topic: Topic, advice: str) -> None:
    advice = advice or _by_option(topic, _OPTIONS) or _NO_RULE
    warn(f"{origin}: {name!r} looks like {topic.value}, but is not used; {advice}")


def _advice(column: Column, topic: Topic, fields: Fields, vocabulary: Vocabulary, options: Options) -> str:
    field = _FIELDS[vocabulary].get(topic)
    if vocabulary is CUSTOMERS and (rule := _rule_of(column, SITES)):
        return f"{_ONLY_FOR_SITES}, with --use {rule}"
    if (vocabulary, topic) in _REWRITTEN:
        return _REWRITTEN[vocabulary, topic]
    if (vocabulary, topic) in _CANDIDATES:
        first, *rest = _CANDIDATES[vocabulary, topic]
        others = f", or the same with {' or '.join(rest)}" if rest else ""
        return f"to use it, give {_choosing(first, column)}{others}; or else {_NO_RULE}"
    if field is None:
        if topic is Topic.LOAD or (of_sites := _FIELDS[SITES].get(topic)) is None:
            return f"{_NO_RULE} for sites" if topic is Topic.SERVICE else ""
        vehicles = "; a vehicle's is --capacity" if topic is Topic.CAPACITY else ""
        return f"{_ONLY_FOR_SITES}, with {_choosing(of_sites, column)}{vehicles}"
    choice = _choosing(field, column)
    if field == "opening_cost" and options.depot_cost is not None:
        return f"to use it, give {choice} in place of --depot-cost"
    if field in fields:
        role = _ROLES.get(field, f"hold the {field}")
        both = f"; to use both, give --vehicles with a column {f'capacity_{column.header}'!r}" * (
            field == "demand"
        )
        return f"it and {fields[field].header!r} could both {role}; to use it instead, give {choice}{both}"
    return f"to use it, give {choice}"


def _by_option(topic: Topic, options: Mapping[Topic, str]) -> str:
    return f"{options[topic]} sets one for the whole problem" if topic in options else ""


def _choosing(field: str, column: Column) -> str:
    return f"--column {shlex.quote(f'{field}={column.header}')}"


def _is_settled(
    column: Column, topic: Topic, fields: Fields, vocabulary: Vocabulary, options: Options
) -> bool:
    """Whether the user has decided against the column, or it only repeats the one in use."""
    field = _FIELDS[vocabulary].get(topic)
    named = vocabulary.meanings(column.header).keys()
    if any(each in fields.chosen and each not in fields for each in (field, *named)):
        return True
    if field == "demand" and options.demands is not None:
        return True
    if field is None or field not in fields:
        return False
    is_passed_over = field in fields.chosen and field in named and field != "opening_cost"
    return is_passed_over or fields[field].cells.equals(column.cells)


def _serves_twin(column: Column, fields: Fields, twin: Fields) -> bool:
    """In a table of both kinds, a site's demand of 0 is a filler, and its service time of 30 is not."""
    if twin.table.origin != fields.table.origin or twin.table.row_pattern != fields.table.row_pattern:
        return False
    if all(twin[field].header != column.header for field in twin.indexes):
        return False
    return np.array_equal(twin.table.numbers, fields.table.numbers) or bool(column.matches("[-0.,:]*").all())


def _topics(values: Mapping[str, list[str]]) -> Iterator[tuple[str, Topic]]:
    for name, cells in values.items():
        if (topic := topic_of(name, cells)) is not None:
            yield name, topic


def _sample(column: Column) -> list[str]:
    filled = np.flatnonzero(~column.blank)
    cells = column.cells.take(filled[:: len(filled) // _SAMPLED_CELLS + 1]).to_pylist()
    return [cell for cell in cells if cell.lower() not in ("-", "n/a", "na", "none", "null", "[]", "{}")]


def _inner_values(column: Column) -> dict[str, list[str]]:
    """The values inside the cells that are JSON objects."""

    def members() -> Iterator[dict[str, Any]]:
        for text in column.take(column.matches(r'\[*\{".*')).distinct()[0]:
            with suppress(ValueError, RecursionError):
                yield {column.header: json.loads(text)}

    return _leaves(members()) if column.holds("{") else {}


def _leaves(members: Iterable[Mapping[str, Any]]) -> dict[str, list[str]]:
    """Some values of each key, by its path: `limits.weight`."""
    found: dict[str, list[str]] = defaultdict(list)
    for member in members:
        pending = list(member.items())[::-1]
        while pending:
            path, value = pending.pop()
            if isinstance(value, dict):
                pending += [(f"{path}.{key}", inner) for key, inner in reversed(value.items())]
            elif isinstance(value, list):
                pending += [(path, inner) for inner in value]
            elif len(found[path]) < _SAMPLED_CELLS and (text := cell_text(value)):
                found[path].append(text)
    return found
