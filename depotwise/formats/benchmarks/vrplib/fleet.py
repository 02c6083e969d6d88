"""A VRPLIB file's vehicles. PyVRP's dialect describes them in sections with a line for each vehicle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from depotwise.formats.benchmarks.node_table import NodeTable, read_nodes, require_same_ids
from depotwise.formats.benchmarks.tsplib import Entry
from depotwise.formats.benchmarks.vrplib.header import VEHICLE_SECTIONS, Header
from depotwise.formats.fields import Line, parse_count, parse_numbers
from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.vehicles import Vehicles

_HOMES, _RELOADS = "VEHICLES_DEPOT_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION"
_ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION"


class Fleet:
    """Like vehicles that run one route each stay a count at each depot. Any others become a table."""

    def __init__(self, entries: dict[str, Entry], header: Header, depots: Ints, customers: Ints) -> None:
        self._header, self._depots, self._customers = header, depots, customers
        keyword = header.vehicles
        stated = parse_count(keyword.value, keyword.line, keyword.name) if keyword else None
        self._lists: dict[str, list[Floats]] = {}
        self._tables = {
            name: self._read(entries[name], stated) for name in VEHICLE_SECTIONS if name in entries
        }
        require_same_ids(self._tables, "vehicle")
        self._first = next(iter(self._tables.values()), None)
        self._count = len(self._first) if self._first is not None else stated or math.inf
        self._homes = self._read_homes()
        is_shared = self._homes is None and len(depots) > 1 and self._count < len(customers)
        self._is_mixed = is_shared or header.has_mixed_fleet
        self._starts = np.zeros(1, np.int64)

    def describe(self, capacity: float | None) -> tuple[dict[str, Any], Ints | float, Any]:
        """Return the problem's fields, each depot's number of vehicles, and the customers' skills."""
        header, depots, homes = self._header, self._depots, self._homes
        if capacity is None and "CAPACITY_SECTION" not in self._tables:
            raise InputError("the file has no CAPACITY; add it, or give the vehicle capacity as an option")
        if self._is_mixed:
            table, skills = self._table(capacity or math.nan)
            return {"vehicles": table}, math.inf, skills
        alike = {"vehicle_capacity": capacity, "route_cost": header.amount("VEHICLES_FIXED_COST")}
        if homes is None:
            return alike, self._count if len(depots) == 1 else math.inf, ""
        counts = np.bincount(np.searchsorted(depots, homes), minlength=len(depots))
        return alike | {"vehicle_depots": homes}, counts, ""

    def locate(self, field: str, row: int) -> str:
        column = "capacity" if field.startswith("capacity") else field.replace("trips", "reloads")
        holding = (table for table in self._tables.values() if column in table.columns)
        table = next(holding, self._first)
        return "the header" if table is None else f"line {table.lines[self._starts[row]]}"

    def _read(self, section: Entry, stated: int | None) -> NodeTable:
        lines, column = list(section.lines()), VEHICLE_SECTIONS[section.name]
        if column is None:
            table = read_nodes((Line(number, fields[:1]) for number, fields in lines), ()).sorted_by_id()
            named = {line.number: parse_numbers(line, ["an id"] * len(line.fields))[1:] for line in lines}
            self._lists[section.name] = [np.array(named[number]) for number in table.lines.tolist()]
        else:
            further = self._header.further_loads if column == "capacity" else ()
            table = read_nodes(lines, (column, *further)).sorted_by_id()
            if len(odd := table.take(~(table[column] >= 0))):
                raise InputError(
                    f"line {odd.lines[0]}: vehicle {odd.ids[0]} has the {column.replace('_', ' ')} "
                    f"{odd[column][0]:g}, which is not a number from 0 up"
                )
        if len(table) == 0 or stated not in (None, len(table)):
            raise InputError(
                f"line {section.line}: {section.name} has {len(table):,} vehicles"
                + (f", but VEHICLES is {stated:,}" if stated else "")
            )
        return table

    def _read_homes(self) -> Ints | None:
        if (vehicles := self._tables.get(_HOMES)) is None:
            return None
        if len(strays := vehicles.take(~np.isin(vehicles["depot"], self._depots))):
            raise InputError(
                f"line {strays.lines[0]}: vehicle {strays.ids[0]} has the depot {strays['depot'][0]:g}, "
                "which is not in DEPOT_SECTION"
            )
        return vehicles["depot"].astype(np.int64)

    def _table(self, capacity: float) -> tuple[Vehicles, Any]:
        """A row for each run of equal vehicles, so that the rows number them as the file does."""
        header, listed = self._header, 1 if self._first is None else len(self._first)
        stated = {
            "capacity": capacity,
            "fixed_cost": header.amount("VEHICLES_FIXED_COST"),
            "cost_per_km": header.amount("VEHICLES_UNIT_DISTANCE_COST", math.nan),
            "max_distance": header.max_distance,
            "max_reloads": header.amount("VEHICLES_MAX_RELOADS", math.inf),
        }
        values = {name: np.full(listed, value) for name, value in stated.items()}
        for table in self._tables.values():
            values |= table.columns
        values["max_trips"] = np.where(self._reloads(), values.pop("max_reloads") + 1, 1)
        serves = self._serves()
        keys = np.nan_to_num(np.column_stack(list(values.values())), nan=-1)
        differs = (keys[1:] != keys[:-1]).any(axis=1)
        if serves is not None:
            differs |= (serves[1:] != serves[:-1]).any(axis=1)
        starts = self._starts = np.flatnonzero(np.append(True, differs))
        rows = {name: column[starts] for name, column in values.items() if name != "depot"}
        has, needs = ("", "") if serves is None else _skills(serves[starts])
        vehicles = Vehicles(
            type=[f"T{row + 1}" for row in range(len(starts))],
            count=np.diff(starts, append=self._count),
            depot="" if self._homes is None else self._homes[starts].tolist(),
            capacities={name: rows.pop(name) for name in header.further_loads},
            skills=has,
            **rows,
        )
        return vehicles, needs

    def _reloads(self) -> Flags:
        """By vehicle, whether it may reload."""
        lists, depots = self._lists.get(_RELOADS, []), self._depots
        for row, listed in enumerate(lists):
            homes = depots if self._homes is None else self._homes[row : row + 1]
            if len(listed) and (len(homes) > 1 or (listed != homes[0]).any()):
                table = self._tables[_RELOADS]
                raise InputError(
                    f"line {table.lines[row]}: Depotwise does not model a {_RELOADS} in which vehicle "
                    f"{table.ids[row]} reloads anywhere but at its own depot"
                    + f", which a {_HOMES} must give"
                    * (len(homes) > 1)
                )
        return np.array([len(listed) > 0 for listed in lists] or [False])

    def _serves(self) -> Flags | None:
        """By vehicle and customer, whether the one may serve the other."""
        if (lists := self._lists.get(_ALLOWED)) is None:
            return None
        for line, listed in zip(self._tables[_ALLOWED].lines.tolist(), lists, strict=True):
            if len(strays := listed[~np.isin(listed, self._customers)]):
                raise InputError(f"line {line}: {_ALLOWED} names {strays[0]:g}, which is not a customer")
        return np.array([np.isin(self._customers, listed) for listed in lists])


def _skills(serves: Flags) -> tuple[Sequence[str], Sequence[str]]:
    """The types' skills and the customers'. There is one for each set of types, but for that of all."""
    sets, set_of = np.unique(serves, axis=1, return_inverse=True)
    is_open = sets.all(axis=0)
    names = np.where(is_open, "", [f"access{number}" for number in (~is_open).cumsum()])
    return [";".join(names[row & ~is_open]) for row in sets], names[set_of.ravel()].tolist()
