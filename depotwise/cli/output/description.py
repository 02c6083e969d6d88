"""What `check` says about a problem."""

import textwrap
from collections.abc import Container
from dataclasses import fields

import numpy as np

from depotwise.cli.output.tables import table
from depotwise.figures import amount, listed_ids
from depotwise_solver.arrays import Floats
from depotwise_solver.figures import counted, figure, moment
from depotwise_solver.model.ids import numbered
from depotwise_solver.model.problem import (
    STATUSES,
    Customers,
    Depots,
    Problem,
    cost_to_close,
    has_pickups,
    has_radii,
    has_releases,
    has_skills,
    has_status,
    has_statuses,
    vehicles_of,
)
from depotwise_solver.model.vehicles import Vehicles

_ROWS_SHOWN, _TYPES_SHOWN, _LONGEST_CELL = 3, 12, 40


def describe(problem: Problem, missing: Container[str]) -> str:
    depots = problem.depots
    rows = [
        ("Customers", f"{np.count_nonzero(problem.customers.part <= 1):,}"),
        ("Skipped rows", f"{len(problem.skipped_rows):,}" if problem.skipped_rows else ""),
        ("Total demand", figure(problem.customers.demand.sum())),
        *_order_rules(problem),
        ("Depot sites", f"{len(depots):,}{', one at each customer' if problem.depots_at_customers else ''}"),
        ("Opening cost", "not given" if "depot_cost" in missing else _span(depots.opening_cost)),
        ("Depot capacity", _span(depots.capacity)),
        ("Already open", listed_ids(depots.ids[depots.already_open])),
        ("Most depots", f"{problem.max_depots:,}" if problem.max_depots else ""),
        *_site_rules(problem),
        ("Vehicle capacity", "not given" if "capacity" in missing else _span(vehicles_of(problem).capacity)),
        ("Cost per route", amount(problem.route_cost)),
        ("Vehicles", _fleet(depots.vehicles) if problem.has_fleets else ""),
        *(_times(problem) if problem.has_times else ()),
        *(_extent(problem) if problem.has_coordinates else ()),
        *_travel(problem),
    ]
    facts = table([row for row in rows if row[1]], "<<")
    return facts if problem.vehicles is None else f"{facts}\n\n{_vehicle_types(problem.vehicles, problem)}"


def first_customers(problem: Problem) -> str:
    """A few rows as they were understood, in which a user can spot a misread column."""
    customers, rows = problem.customers, slice(_ROWS_SHOWN)
    columns = {"id": list(map(str, customers.ids[rows].tolist()))}
    for axis, values in zip(_axes(problem), customers.coordinates[rows].T, strict=True):
        columns |= {axis.lower(): list(map(figure, values))} if problem.has_coordinates else {}
    columns["demand"] = list(map(figure, customers.demand[rows]))
    for name, loads in _further_loads(problem).items():
        columns[name if name not in columns else f"load_{name}"] = list(map(figure, loads[rows]))
    if has_skills(problem):
        columns["skills"] = customers.skills[rows].tolist()
    if np.isfinite(customers.skip_cost).any():
        columns["skip_cost"] = [
            figure(cost) if np.isfinite(cost) else "-" for cost in customers.skip_cost[rows]
        ]
    if has_releases(problem):
        columns["release"] = [_moment(value, problem) for value in customers.release[rows]]
    if problem.has_times:
        columns["service_time"] = [_length(value, problem) for value in customers.service_time[rows]]
        for end, times in (("opens", customers.opens), ("closes", customers.closes)):
            columns[end] = [_moment(value, problem) for value in times[rows]]
    return table([list(columns), *zip(*columns.values(), strict=True)], "<" + ">" * (len(columns) - 1))


def _further_loads(problem: Problem) -> dict[str, Floats]:
    return {
        **problem.customers.loads,
        **({"pickup": problem.customers.pickup} if has_pickups(problem) else {}),
    }


def _order_rules(problem: Problem) -> list[tuple[str, str]]:
    customers = problem.customers
    is_whole = customers.part <= 1
    skilled = np.count_nonzero((customers.skills != "") & is_whole)
    is_optional = np.isfinite(customers.skip_cost)
    rows = [(f"Total {name}", figure(loads.sum())) for name, loads in _further_loads(problem).items()]
    if skilled:
        rows.append(("Skills", f"needed by {counted(int(skilled), 'customer')}"))
    if has_releases(problem):
        rows.append(("Releases", f"up to {_moment(customers.release.max(), problem)}"))
    if is_optional.any():
        optional = counted(int(np.count_nonzero(is_optional & is_whole)), "customer")
        rows.append(("Skip cost", f"{_span(customers.skip_cost[is_optional])}, for {optional}"))
    return [*rows, ("Unserved", "allowed, as few as possible" if problem.allow_unserved else "")]


def _vehicle_types(vehicles: Vehicles, problem: Problem) -> str:
    """The first rows of the table as they were understood, without the columns that have only defaults."""
    columns: dict[str, list[str]] = {}
    for field in fields(vehicles):
        values = getattr(vehicles, field.name)
        if field.name == "capacities":
            columns |= {
                f"capacity_{name}": list(map(amount, each[:_TYPES_SHOWN])) for name, each in values.items()
            }
        elif any(str(value) != str(field.default) for value in values.tolist()):
            columns[field.name] = [
                _cell(field.name, value, problem) for value in values[:_TYPES_SHOWN].tolist()
            ]
    lines = table([list(columns), *zip(*columns.values(), strict=True)], "<" + ">" * (len(columns) - 1))
    return lines + (
        f"\n... and {len(vehicles) - _TYPES_SHOWN:,} more" if len(vehicles) > _TYPES_SHOWN else ""
    )


def _cell(column: str, value: float | str, problem: Problem) -> str:
    if isinstance(value, str):
        return textwrap.shorten(value.replace(";", "; "), _LONGEST_CELL, placeholder="...") or "-"
    if column in ("opens", "closes"):
        return _moment(value, problem)
    if column in ("max_duration", "reload_time"):
        return _length(value, problem)
    return "-" if np.isnan(value) else amount(value) if np.isinf(value) else figure(value)


def _site_rules(problem: Problem) -> list[tuple[str, str]]:
    depots, customers = problem.depots, problem.customers
    statuses = {status: np.count_nonzero(has_status(depots, status)) for status in STATUSES}
    amounts = {
        "Closing cost": cost_to_close(depots)[has_status(depots, "existing")],
        "Handling cost": depots.handling_cost,
        "Inbound cost": depots.inbound_cost,
        "Least load": depots.min_load,
    }
    groups, lists = (
        len(numbered(depots.group)[1]),
        np.count_nonzero(numbered(customers.allowed_depots)[0] >= 0),
    )
    split = np.count_nonzero(customers.part == 1)
    return [
        ("Fewest depots", f"{problem.min_depots:,}" if problem.min_depots else ""),
        (
            "Status",
            ", ".join(f"{n:,} {name}" for name, n in statuses.items() if n) if has_statuses(problem) else "",
        ),
        *((label, _span(values)) for label, values in amounts.items() if values.any()),
        ("Groups", f"{groups:,}" if groups else ""),
        ("Radius", f"{_span(depots.radius)} {problem.distance_unit}".strip() if has_radii(problem) else ""),
        ("Allowed depots", f"listed for {counted(int(lists), 'customer')}" if lists else ""),
        ("Split demands", f"{split:,}, into {np.count_nonzero(customers.part):,} stops" if split else ""),
        ("Periods", figure(problem.periods) if problem.periods != 1 else ""),
    ]


def _fleet(vehicles: Floats) -> str:
    in_all = amount(vehicles.sum())
    return in_all if len(vehicles) == 1 else f"{_span(vehicles)} per depot, {in_all} in all"


def _times(problem: Problem) -> list[tuple[str, str]]:
    service, unit = problem.customers.service_time, " min" if problem.clock_times else ""
    return [
        ("Service time", _span(service) + unit if service.any() else ""),
        ("Time windows", _hours(problem.customers, problem)),
        ("Depot hours", _hours(problem.depots, problem)),
        ("Longest duration", _length(problem.max_duration, problem)),
    ]


def _hours(places: Customers | Depots, problem: Problem) -> str:
    if not places.opens.any() and np.isinf(places.closes).all():
        return ""
    opens, closes = (
        " to ".join(dict.fromkeys(_moment(end, problem) for end in (times.min(), times.max())))
        for times in (places.opens, places.closes)
    )
    return f"open at {opens}, close at {closes}"


def _extent(problem: Problem) -> list[tuple[str, str]]:
    return [
        (axis, f"{figure(values.min())} to {figure(values.max())}")
        for axis, values in zip(_axes(problem), problem.customers.coordinates.T, strict=True)
    ]


def _travel(problem: Problem) -> list[tuple[str, str]]:
    unit, cost = problem.distance_unit, problem.cost_per_distance
    return [
        ("Metric", f"{problem.metric}, in {unit}" if unit else str(problem.metric)),
        ("Detour factor", figure(problem.detour_factor) if problem.detour_factor != 1 else ""),
        (f"Cost per {unit or 'unit'}", figure(cost) if cost != 1 or problem.clock_times else ""),
        ("Speed", f"{figure(problem.speed)} {unit}/h" if problem.speed else ""),
    ]


def _axes(problem: Problem) -> tuple[str, str]:
    return ("Longitude", "Latitude") if problem.geographic else ("X", "Y")


def _moment(value: float, problem: Problem) -> str:
    return moment(value, True) if problem.clock_times and np.isfinite(value) else amount(value)


def _length(value: float, problem: Problem) -> str:
    return amount(value) + (" min" if problem.clock_times and np.isfinite(value) else "")


def _span(values: Floats) -> str:
    least, most = amount(values.min()), amount(values.max())
    return least if least == most else f"{least} to {most}"
