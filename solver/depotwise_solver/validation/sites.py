"""Faults in the rules for sites, and rules that contradict each other."""

import math

import numpy as np

from depotwise_solver import ranges
from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.figures import counted, figure
from depotwise_solver.model import columns
from depotwise_solver.model.ids import SiteLists, numbered
from depotwise_solver.model.problem import (
    STATUSES,
    Problem,
    always_open,
    has_groups,
    has_min_depots,
    has_min_loads,
    has_status,
    vehicles_of,
)
from depotwise_solver.tolerances import LOAD_TOLERANCE
from depotwise_solver.validation.access import SiteAccess
from depotwise_solver.validation.rows import Rows

_MOST_PAIRS = 10**8
"""The demand within reach of depots is added up for this many pairs of a customer and a depot."""


def require_sound_sites(problem: Problem, lists: SiteLists, customers: Rows, depots: Rows) -> None:
    sites = problem.depots
    ranges.MIN_DEPOTS.require(problem.min_depots)
    ranges.PERIODS.require(problem.periods)
    for field in ("closing_cost", "handling_cost", "inbound_cost"):
        depots.require_amounts(field, columns.distinct(getattr(sites, field)))
    depots.require_amounts("min_load", columns.distinct(sites.min_load), words="least load")
    depots.require_amounts("radius", columns.distinct(sites.radius), may_be_infinite=True)
    for row in _first(~np.logical_or.reduce([has_status(sites, status) for status in STATUSES])):
        choices = ", ".join(STATUSES)
        raise InputError(
            f"{depots.name('status', row)} has the status {sites.status[row]!r}; choose from {choices}"
        )
    is_closed = has_status(sites, "closed")
    for row in _first(is_closed & sites.already_open):
        raise InputError(f"{depots.name('status', row)} is already open, but its status is closed")
    for row in _first(~is_closed & (sites.min_load > sites.capacity)):
        raise InputError(
            f"{depots.name('min_load', row)} has a least load of {figure(sites.min_load[row])}, "
            f"above its capacity of {figure(sites.capacity[row])}"
        )
    _require_known_depots(problem, lists, customers)


def _require_known_depots(problem: Problem, lists: SiteLists, customers: Rows) -> None:
    def customer(number: int) -> str:
        return customers.name("allowed_depots", int((lists.list_of == number).argmax()))

    for entry in _first(lists.sites < 0):
        raise InputError(
            f"{customer(lists.lists[entry])} allows the depot {lists.names[entry]!r}, which the problem does "
            "not have. Separate several ids by ';'"
        )
    for number in _first(np.bincount(lists.lists, minlength=lists.list_of.max() + 1) == 0):
        raise InputError(f"{customer(number)} has a list of allowed depots that names none")


def available_sites(problem: Problem, depots: Rows) -> Flags:
    """The sites that the rules let open, beside those that must be. Raise if those cannot all be open."""
    sites, is_open = problem.depots, always_open(problem.depots)
    _require_compatible(problem, np.flatnonzero(is_open), depots, "must be open")
    available = ~has_status(sites, "closed")
    if has_groups(problem):
        group = numbered(sites.group)[0]
        available &= (group < 0) | ~np.isin(group, group[is_open])
    if has_min_loads(problem):
        available &= sites.min_load * (1 - LOAD_TOLERANCE) <= _whole_demand(problem)
    if not (available := is_open | available).any():
        raise InfeasibleError("no site may open: each is closed, or has a least load above the total demand")
    return available


def require_consistent_sites(
    problem: Problem, access: SiteAccess, usable: Flags, is_due: Flags, depots: Rows
) -> None:
    """`usable` are the sites that may have a route. Each customer that `is_due` needs one of them."""
    only = access.only_sites()
    is_needed = always_open(problem.depots)
    if len(tied := np.flatnonzero((only >= 0) & is_due[: len(only)])):
        is_needed[only[tied]] = True
        why = "must be open, or are the only ones that some customers allow"
        _require_compatible(problem, np.flatnonzero(is_needed), depots, why)
        _require_room_for_tied(problem, only[tied], tied, depots)
    if has_min_depots(problem):
        _require_enough_sites(problem, usable)
    if has_min_loads(problem):
        _require_least_loads(problem, access, is_needed, usable, depots)


def _require_compatible(problem: Problem, rows: Ints, depots: Rows, why: str) -> None:
    limit, sites = problem.max_depots, problem.depots
    if limit is not None and len(rows) > limit:
        why = "are already open" if sites.already_open[rows].all() else why
        named = depots.names("status", rows)
        raise InfeasibleError(f"{len(rows):,} depots {why}, over the limit of {limit:,}:{named}")
    group = numbered(sites.group[rows])[0]
    for number in _first(np.bincount(group[group >= 0]) > 1):
        rivals = rows[group == number]
        raise InfeasibleError(
            f"only one site of the group {sites.group[rivals[0]]} may open, but {len(rivals):,} {why}:"
            f"{depots.names('group', rivals)}"
        )


def _require_room_for_tied(problem: Problem, homes: Ints, customers: Ints, depots: Rows) -> None:
    sites = problem.depots
    loads = np.bincount(homes, problem.customers.demand[customers], len(sites)) * problem.periods
    carried = sites.vehicles * most_carried(problem) * problem.periods
    for room, what in ((sites.capacity, "its capacity of"), (carried, "what its vehicles carry,")):
        # Such a sum rounds by more than the check's does.
        for row in _first(loads > room * (1 + 1000 * LOAD_TOLERANCE)):
            raise InfeasibleError(
                f"{depots.name('capacity', row)} is the only one that may serve "
                f"{counted(int(np.sum(homes == row)), 'customer')}, with a demand of "
                f"{figure(loads[row])}{in_periods(problem)}, above {what} {figure(room[row])}"
            )


def _require_enough_sites(problem: Problem, usable: Flags) -> None:
    least, limit, group = (
        problem.min_depots or 0,
        problem.max_depots,
        numbered(problem.depots.group)[0][usable],
    )
    sites = np.count_nonzero(group < 0) + len(np.unique(group[group >= 0]))
    without_vehicles = np.count_nonzero(always_open(problem.depots) & ~usable)
    for most, what in (
        (limit or math.inf, "the limit on depots is {}"),
        ((limit or math.inf) - without_vehicles, "open depots without vehicles leave room for only {}"),
        (sites, "the sites' statuses, groups, least loads and vehicles allow only {}"),
        (len(problem.customers), "the number of customers is {}"),
    ):
        if least > most:
            raise InfeasibleError(
                f"at least {least:,} depots must have a route, but {what.format(f'{most:,}')}"
            )


def _require_least_loads(
    problem: Problem, access: SiteAccess, is_needed: Flags, usable: Flags, depots: Rows
) -> None:
    sites, demand = problem.depots, problem.customers.demand
    rows = np.flatnonzero(is_needed & (sites.min_load > 0))
    for row in rows[: _MOST_PAIRS // len(demand)].tolist():
        within_reach = demand[access.allows(np.arange(len(demand)), np.array([row]))].sum()
        carried = sites.vehicles[row] * most_carried(problem)
        for most, what in (
            (within_reach, "the customers that it may serve need"),
            (carried, "its vehicles carry"),
        ):
            if sites.min_load[row] * (1 - 2 * LOAD_TOLERANCE) > most * problem.periods:
                raise InfeasibleError(
                    f"{depots.name('min_load', row)} must be open and serve at least "
                    f"{figure(sites.min_load[row])}, but {what} "
                    f"{figure(most * problem.periods)}{in_periods(problem)}"
                )
    others = np.flatnonzero(usable & ~is_needed)
    lacking = max((problem.min_depots or 0) - np.count_nonzero(is_needed), 0)
    rows = np.append(rows, others[np.argsort(sites.min_load[others], kind="stable")[:lacking]])
    if (least := sites.min_load[rows].sum()) * (1 - 2 * LOAD_TOLERANCE) > _whole_demand(problem):
        whose = f"of any {problem.min_depots:,} depots" if lacking else "of the depots that must be open"
        raise InfeasibleError(
            f"the least loads {whose} add up to {figure(least)}{' or more' if lacking else ''}, above the "
            f"total demand of {figure(_whole_demand(problem))}{in_periods(problem)}:"
            f"{depots.names('min_load', np.sort(rows))}"
        )


def most_carried(problem: Problem) -> float:
    """By one vehicle, in all its trips."""
    table = vehicles_of(problem)
    return float((table.capacity * np.minimum(table.max_trips, len(problem.customers))).max())


def in_periods(problem: Problem) -> str:
    return "" if problem.periods == 1 else f" in {figure(problem.periods)} periods"


def _whole_demand(problem: Problem) -> float:
    return float(problem.customers.demand.sum() * problem.periods)


def _first(faulty: Flags) -> list[int]:
    """The first faulty row, if there is one."""
    return [int(faulty.argmax())] if faulty.any() else []
