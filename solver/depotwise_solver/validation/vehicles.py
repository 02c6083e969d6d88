"""Faults in a table of vehicles and in the orders' columns, and proofs that the fleet cannot serve them."""

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.check.unserved import BY_RANGE, NO_OBSTACLE, OBSTACLES, Obstacles
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.figures import figure
from depotwise_solver.model import columns
from depotwise_solver.model.parts import whole_rows
from depotwise_solver.model.problem import Problem, vehicles_of
from depotwise_solver.model.vehicles import ANY_DEPOT, MOST_LOADS, NO_SUCH_DEPOT, Vehicles, home_rows
from depotwise_solver.tolerances import LOAD_TOLERANCE
from depotwise_solver.validation.rows import Rows
from depotwise_solver.validation.shortcuts import Shortcuts

_SPEED_FACTORS = 1e-3, 1e3
_CUSTOMERS_NAMED = 20


def require_sound_orders(problem: Problem, customers: Rows) -> None:
    orders, capacities = problem.customers, vehicles_of(problem).capacities
    customers.require_amounts("pickup", columns.distinct(orders.pickup))
    customers.require_amounts("release", columns.distinct(orders.release), words="release time")
    skip_costs = columns.distinct(orders.skip_cost)
    customers.require_amounts("skip_cost", np.where(skip_costs == np.inf, 0, skip_costs))
    for name in sorted(orders.loads.keys() ^ capacities.keys()):
        if name in capacities:
            raise InputError(
                f"the vehicles have a capacity for {name!r}, but the customers have no such load"
            )
        raise InputError(f"the customers have a load {name!r}, but the vehicles have no capacity for it")
    if len(capacities) >= MOST_LOADS:
        raise InputError(f"there may be {MOST_LOADS} loads with the demand, not {len(capacities) + 1}")
    for name, load in orders.loads.items():
        customers.require_amounts(name, load, words=name)


def require_sound_vehicles(problem: Problem, table: Vehicles, vehicles: Rows) -> None:
    if len(table) == 0:
        raise InputError("the table of vehicles has no rows")
    if (table.type == "").any():
        raise InputError(f"{vehicles.name('type', int((table.type == '').argmax()))}has no name")
    vehicles.require_amounts("capacity", table.capacity)
    vehicles.refuse("capacity", "capacity", table.capacity, table.capacity == 0, "not positive")
    for name, capacity in table.capacities.items():
        vehicles.require_amounts(f"capacity_{name}", capacity, may_be_infinite=True)
    for field in ("fixed_cost", "cost_per_hour", "reload_time"):
        vehicles.require_amounts(field, getattr(table, field))
    vehicles.require_amounts("cost_per_km", np.where(np.isnan(table.cost_per_km), 0, table.cost_per_km))
    for field in ("count", "max_distance", "max_duration", "max_stops", "max_trips"):
        values = getattr(table, field)
        vehicles.require_amounts(field, values, words=field, may_be_infinite=True)
        vehicles.refuse(field, field, values, (values == 0) & (field != "count"), "not positive")
        if field in ("count", "max_stops", "max_trips"):
            vehicles.refuse(field, field, values, values != np.floor(values), "not a whole number")
    least, most = _SPEED_FACTORS
    is_odd = ~((table.speed_factor >= least) & (table.speed_factor <= most))
    vehicles.refuse(
        "speed_factor", "speed factor", table.speed_factor, is_odd, f"not from {least} to {most:,.0f}"
    )
    vehicles.require_windows(table.opens, table.closes, problem.clock_times)
    for row in np.flatnonzero(home_rows(table, problem.depots.ids) == NO_SUCH_DEPOT)[:1].tolist():
        name = vehicles.name("depot", row)
        raise InputError(f"{name} has the depot {table.depot[row]!r}, which the problem does not have")
    first: dict[tuple[str, str], int] = {}
    for row, key in enumerate(zip(table.type.tolist(), table.depot.tolist(), strict=True)):
        if (earlier := first.setdefault(key, row)) != row:
            where = vehicles.locate("vehicle type", "type", earlier) if vehicles.locate else f"row {earlier}"
            raise InputError(f"{vehicles.name('type', row)} repeats the type and the depot of {where}")


def has_vehicles(problem: Problem) -> Flags:
    """By site, whether it may send any."""
    table, has_any = vehicles_of(problem), problem.depots.vehicles > 0
    homes = home_rows(table, problem.depots.ids)[table.count > 0]
    return has_any if (homes == ANY_DEPOT).any() else has_any & np.isin(np.arange(len(has_any)), homes)


def first_of_each(problem: Problem, rows: Ints) -> Ints:
    """The positions of these rows, but for those of a split demand's further parts."""
    return np.unique(whole_rows(problem.customers.part)[rows], return_index=True)[1]


def require_servable_orders(problem: Problem, usable: Flags, due: Ints, customers: Rows) -> None:
    """`due` are the customers that must be served."""
    obstacles = Obstacles(problem, usable)
    found = obstacles.of(due)
    if (doubtful := (found >= BY_RANGE) & (found < NO_OBSTACLE)).any():
        sites = np.flatnonzero(usable)
        bounds = (
            Shortcuts(problem, sites, of_distance=True).least_travel,
            Shortcuts(problem, sites).least_travel,
        )
        found[doubtful] = Obstacles(problem, usable, bounds).of(due[doubtful])
    rows, found = due[found < NO_OBSTACLE], found[found < NO_OBSTACLE]
    firsts = first_of_each(problem, rows)
    rows, found = rows[firsts], found[firsts]
    faults = [
        f"{customers.name(OBSTACLES[obstacle][0], row)} {obstacles.words(row, obstacle)}"
        for row, obstacle in zip(rows[:_CUSTOMERS_NAMED].tolist(), found.tolist(), strict=False)
    ]
    faults += [f"and {len(rows) - len(faults):,} more"] * (len(rows) > len(faults))
    if faults:
        lines = [f"{len(rows):,} customers cannot be served:"] * (len(rows) > 1) + faults
        splits = (problem.customers.demand[rows] > problem.vehicle_capacity).any()
        remedy = "; --split would serve a large demand in several trips" if splits else ""
        raise InfeasibleError("\n  ".join(lines) + f"{remedy}; --allow-unserved plans for the others")


def require_large_fleet(problem: Problem, usable: Flags, due: Ints) -> None:
    table, orders = vehicles_of(problem), problem.customers
    homes = home_rows(table, problem.depots.ids)
    rows = np.flatnonzero((table.count > 0) & ((homes == ANY_DEPOT) | usable[homes]))
    amounts: list[tuple[str, float, Floats]] = [
        ("demand", orders.demand[due].sum(), table.capacity),
        ("pickup", orders.pickup[due].sum(), table.capacity),
        *((name, load[due].sum(), table.capacities[name]) for name, load in orders.loads.items()),
    ]
    trips = np.minimum(table.max_trips, len(due))
    limits = [(f"the total {name}", total, each * trips) for name, total, each in amounts]
    for what, total, each in [*limits, ("the number of stops", len(due), table.max_stops)]:
        most = (np.minimum(table.count, len(due)) * each)[rows].sum()
        if total > (most := min(most, problem.depots.vehicles[usable].sum() * each[rows].max())) * (
            1 + LOAD_TOLERANCE
        ):
            raise InfeasibleError(
                f"{what} is {figure(total)}, but the fleet takes at most {figure(most)} in all its trips; "
                "--allow-unserved serves as many customers as it can"
            )
