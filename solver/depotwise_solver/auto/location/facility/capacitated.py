"""Solves the location model where capacities bind. Prices say which moves to try, and a flow costs each."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np
from scipy import sparse

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.auto.budget import Meter
from depotwise_solver.auto.location.facility.choice import Choice, Costing, Shortlist
from depotwise_solver.auto.location.facility.cost_table import ENTRIES_PER_ITERATION, CostTable
from depotwise_solver.auto.location.facility.relaxation import Relaxation, SiteLimits

_RELAXATION_STEPS = 30, 300
_ITERATIONS_PER_POINT = 20
"""A step of `improved` takes as long as so many iterations of the search."""
_LEAST_STEPS, _PATIENCE = 3, 12
_BATCH = 0.05
"""The share of the depots that the first step may close or open."""


def relaxed(costing: Costing, meter: Meter) -> list[Choice]:
    """The relaxation's depots, and the fewest of them that hold the demand."""
    shortlist = costing.shortlist(np.empty(0, np.int64))
    limits, entries = shortlist.limits, len(shortlist.table.values)
    steps = int(np.clip(meter.expected * ENTRIES_PER_ITERATION / (5 * entries), *_RELAXATION_STEPS))
    shares = Relaxation(shortlist.table, limits).shares(np.arange(steps) / steps)
    options = (limits.rounded(shares, count) for count in (round(shares[~limits.fixed].sum()), 0))
    distinct = enumerate({option.tobytes(): option for option in options}.values())
    in_time = takewhile(lambda pair: pair[0] == 0 or not meter.is_late, distinct)
    return [costing.choice(shortlist.sites[option]) for _, option in in_time]


def improved(costing: Costing, choice: Choice, meter: Meter) -> Choice:
    """Each step centres the depots, then opens, exchanges or closes a batch. A failure halves the batch."""
    batch, failures = max(int(_BATCH * len(choice.depots)), 1), 0
    is_tried = np.zeros(len(costing.model.nodes), np.bool_)
    for _ in _steps(meter, _ITERATIONS_PER_POINT * costing.model.region.size):
        shortlist = costing.shortlist(choice.depots)
        before = choice = _centred(costing, shortlist, choice)
        opened, closed = (
            _to_open(shortlist, choice, is_tried)[:batch],
            _to_close(shortlist, choice, is_tried)[:batch],
        )
        for option in _options(shortlist, choice, opened, closed):
            if not meter.is_late and (other := costing.choice(option)).rank < choice.rank:
                choice = other
        failures = 0 if choice is not before or batch > 1 else failures + 1
        if choice is before:
            is_tried[np.append(opened, closed)] = batch == 1
            batch = max(batch // 2, 1)
        if failures == _PATIENCE:
            break
    return choice


def _steps(meter: Meter, price: int) -> Iterator[object]:
    yield from takewhile(lambda _: not meter.is_late, range(_LEAST_STEPS))
    yield from meter.slices(price)


def _centred(costing: Costing, shortlist: Shortlist, choice: Choice) -> Choice:
    """Move each depot to the best site for the points that it serves, and serve the points anew."""
    own = np.searchsorted(shortlist.sites, choice.depots)
    best = np.sort(_best_sites(shortlist.table, shortlist.limits, own, choice.flows))
    if np.array_equal(best, own):
        return choice
    return min(choice, costing.choice(shortlist.sites[best]), key=lambda each: each.rank)


def _to_open(shortlist: Shortlist, choice: Choice, is_tried: Flags) -> Ints:
    """The closed sites that would earn most at today's prices; one for each depot whose points they take."""
    table, limits, sites = shortlist.table, shortlist.limits, shortlist.sites
    pay = choice.travel / limits.demand + choice.prices @ choice.flows
    loss = Relaxation(table, limits).losses_at(pay)
    ranked = np.argsort(loss, kind="stable")
    ranked = ranked[~np.isin(sites[ranked], choice.depots) & ~is_tried[sites[ranked]]]
    ranked = ranked[table.starts[ranked + 1] > table.starts[ranked]]
    nearest = np.zeros(len(sites), np.int64)
    order = np.argsort(-table.values / limits.demand[table.points], kind="stable")
    nearest[np.repeat(np.arange(len(sites)), np.diff(table.starts))[order]] = table.points[order]
    return sites[ranked[np.sort(np.unique(choice.serving[nearest[ranked]], return_index=True)[1])]]


def _to_close(shortlist: Shortlist, choice: Choice, is_tried: Flags) -> Ints:
    own = np.searchsorted(shortlist.sites, choice.depots)
    ranked = np.argsort(choice.losses - shortlist.limits.opening_cost[own], kind="stable")
    return choice.depots[ranked[~shortlist.limits.fixed[own[ranked]] & ~is_tried[choice.depots[ranked]]]]


def _options(shortlist: Shortlist, choice: Choice, opened: Ints, closed: Ints) -> Iterator[Ints]:
    """Those of the three that hold the demand and keep the cap."""
    limits, pairs = shortlist.limits, min(len(opened), len(closed))
    for more, fewer in ((opened, closed[:0]), (opened[:pairs], closed[:pairs]), (opened[:0], closed)):
        option = np.isin(shortlist.sites, np.union1d(np.setdiff1d(choice.depots, fewer), more))
        fits = limits.holds(option) and (option & ~limits.fixed).sum() <= limits.cap
        if fits and option.any() and len(more) + len(fewer):
            yield shortlist.sites[option]


def _best_sites(table: CostTable, limits: SiteLimits, depots: Ints, flows: sparse.csr_array) -> Ints:
    """For each depot, the closed site that would serve its points most cheaply, or else the depot itself."""
    shape, rows = (len(table.near), len(limits.fixed)), np.arange(len(table.near) + 1) * table.near.shape[1]
    saved = sparse.csr_array(
        ((table.beyond[:, None].astype(float) - table.cost).ravel(), table.near.ravel(), rows), shape
    )
    by_depot, loads = (flows @ saved).tocoo(), flows @ limits.demand
    depot, site = by_depot.coords
    gain = by_depot.data - limits.opening_cost[site]
    own = np.full(len(depots), np.inf)
    own[depot[site == depots[depot]]] = gain[site == depots[depot]]
    gain -= own[depot]
    fits = (gain > 0) & (limits.capacity[site] >= loads[depot] * (1 - 1e-9)) & ~limits.fixed[depots[depot]]
    best, taken = depots.copy(), set(depots.tolist())
    for index in np.flatnonzero(fits)[np.argsort(-gain[fits], kind="stable")].tolist():
        if best[depot[index]] == depots[depot[index]] and site[index] not in taken:
            best[depot[index]] = site[index]
            taken.add(site[index])
    return best
