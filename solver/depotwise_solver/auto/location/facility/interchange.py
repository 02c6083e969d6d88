"""Iterated local search for uncapacitated facility location, with a cap on the open sites.

The moves add, drop and swap sites. Each point keeps its two cheapest open sites, so one pass over the points
that list a site prices its swap with every open one (Whitaker's fast interchange, 1983). Only the sites near
a change are priced again, so a step takes no longer where there are thousands of depots.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.auto.location.facility.cost_table import CostTable
from depotwise_solver.kernels.compiling import hot_kernel, step, whole
from depotwise_solver.kernels.randomness import Rng, below, uniform

NONE = -1

_POINT = np.dtype([("first", np.int32), ("second", np.int32), ("best", np.float32), ("next", np.float32)])
_COUNTS = ("cap", "open", "waiting", "changed", "weakest", "work")
_TOTALS = np.dtype([("cost", float), ("negligible", float), *((name, np.int64) for name in _COUNTS)])
_MOST_CHANGES = 4096
_double = cast(Callable[[Any], float], np.float64)
"""In a kernel, `float` keeps single precision, whose rounding lets two equal sites take turns for ever."""


class _State(NamedTuple):
    opening_cost: Floats
    is_fixed: Flags
    is_open: Flags
    points: Any
    """The two cheapest open sites of each point, and their costs."""
    loss: Floats
    """By site, what its points would pay more without it. The last entry stands for `NONE`."""
    regained: Floats
    """How much of that the site at hand would win back."""
    rivals: Ints
    depots: Ints
    """The open sites that may close."""
    waiting: Ints
    """The sites that may have a good move."""
    is_waiting: Flags
    changed: Ints
    """The sites opened or closed since the last good solution."""
    totals: Any


class Interchange:
    """A set of open sites, and the search that improves it. Fixed sites are open, and outside the cap."""

    def __init__(
        self, table: CostTable, opening_cost: Floats, is_fixed: Flags, cap: int, start: Flags
    ) -> None:
        sites, totals = len(opening_cost), np.zeros(1, _TOTALS)[0]
        points = np.empty(len(table.beyond), _POINT)
        points["first"] = points["second"] = NONE
        points["best"] = points["next"] = table.beyond
        totals["cap"], totals["weakest"] = cap, NONE
        totals["cost"] = table.beyond.sum(dtype=float)
        totals["negligible"] = 1e-12 * totals["cost"]
        self._table = table
        self._state = _State(
            opening_cost=np.array(opening_cost, float),
            is_fixed=np.array(is_fixed),
            is_open=np.zeros(sites, np.bool_),
            points=points,
            loss=np.zeros(sites + 1),
            regained=np.zeros(sites + 1),
            rivals=np.zeros(sites + 2, np.int64),
            depots=np.zeros(sites + 1, np.int64),
            waiting=np.zeros(sites + 1, np.int64),
            is_waiting=np.zeros(sites, np.bool_),
            changed=np.zeros(_MOST_CHANGES, np.int64),
            totals=totals,
        )
        _open_all(table, self._state, np.flatnonzero(start | is_fixed))

    @property
    def is_open(self) -> Flags:
        return self._state.is_open.copy()

    @property
    def cost(self) -> float:
        state = self._state
        return float(state.points["best"].sum(dtype=float) + state.opening_cost[state.is_open].sum())

    @property
    def work(self) -> int:
        """How many entries of the table have been read."""
        return int(self._state.totals["work"])

    def descend(self, rng: Rng) -> None:
        """Make improving moves until there is none."""
        _descend_fully(self._table, self._state, rng)

    def iterate(self, work: int, rng: Rng) -> None:
        """Disturb a few sites, let their neighbours adapt, and keep that if it pays; again and again."""
        _iterate(self._table, self._state, self.work + work, rng)

    def neighbours(self) -> list[tuple[float, int, int]]:
        """Moves as (added cost, site closed, site opened), cheapest first. Some exceed the cap."""
        state = self._state
        added, closed = np.full((len(state.is_open), 2), np.inf), np.full((len(state.is_open), 2), NONE)
        _price_all(self._table, state, added, closed)
        rows, columns = np.nonzero(np.isfinite(added))
        opened = np.where(state.is_open[rows], NONE, rows)
        return sorted(
            zip(
                *(each.tolist() for each in (added[rows, columns], closed[rows, columns], opened)),
                strict=True,
            )
        )


@hot_kernel
def _open_all(table: CostTable, state: _State, sites: Ints) -> None:
    for site in sites:
        _toggle(table, state, site)


@hot_kernel
def _descend_fully(table: CostTable, state: _State, rng: Rng) -> None:
    before = np.inf
    while state.totals.cost < before - state.totals.negligible:
        before = state.totals.cost
        for site in range(len(state.is_open)):
            _wake(state, site)
        _descend(table, state, False, rng)


@hot_kernel
def _iterate(table: CostTable, state: _State, work: int, rng: Rng) -> None:
    totals = state.totals
    while totals.work < work:
        before, totals.changed, totals.work = totals.cost, 0, totals.work + 100
        _disturb(table, state, rng)
        _descend(table, state, True, rng)
        while totals.open > totals.cap:
            _toggle(table, state, _weakest(state))
            _descend(table, state, True, rng)
        if totals.cost > before + totals.negligible:
            for index in range(totals.changed - 1, -1, -1):
                _toggle(table, state, state.changed[index])
            while totals.waiting > 0:
                _next_waiting(state, rng)
            totals.cost = before


@step
def _disturb(table: CostTable, state: _State, rng: Rng) -> None:
    """Open a site, close one, do both far apart, or move a few that are neighbours."""
    draw, points = uniform(rng), state.points
    point = below(rng, len(points))
    for _ in range(below(rng, 4)):
        other = below(rng, len(points))
        point = other if points[other].best > points[point].best else point
    if draw < 0.5:
        for _ in range(1 + below(rng, 3)):
            site, depot = (
                whole(table.near[point, below(rng, min(4, table.near.shape[1]))]),
                points[point].first,
            )
            if state.is_open[site] or depot == NONE or state.is_fixed[depot]:
                break
            rival = points[point].second if points[point].second != NONE else depot
            _toggle(table, state, site)
            _toggle(table, state, whole(depot))
            if table.starts[rival + 1] > table.starts[rival]:
                point = _point_of(table, state, whole(rival), rng)
        return
    is_full = state.totals.open >= state.totals.cap
    if draw >= 0.7 and state.totals.open > 0:
        one, other = state.depots[below(rng, state.totals.open)], state.depots[below(rng, state.totals.open)]
        _toggle(table, state, one if _closing(state, one) < _closing(state, other) else other)
    site = whole(table.near[point, below(rng, min(4, table.near.shape[1]))])
    if (draw < (0.95 if is_full else 0.8) or state.totals.open == 0) and not state.is_open[site]:
        _toggle(table, state, site)


@step
def _point_of(table: CostTable, state: _State, depot: int, rng: Rng) -> int:
    """A random point that lists the depot, and most likely one that it serves."""
    point = 0
    for _ in range(50):
        point = whole(
            table.points[table.starts[depot] + below(rng, table.starts[depot + 1] - table.starts[depot])]
        )
        if state.points[point].first == depot:
            break
    return point


@hot_kernel
def _descend(table: CostTable, state: _State, swaps_near: bool, rng: Rng) -> None:
    """With `swaps_near`, depots only move, so that a disturbance is not simply taken back."""
    totals = state.totals
    while not swaps_near or totals.changed < _MOST_CHANGES // 4:
        weakest = NONE if swaps_near else _weakest(state)
        if weakest != NONE and (totals.open > totals.cap or _closing(state, weakest) < -totals.negligible):
            _toggle(table, state, weakest)
            continue
        if totals.waiting == 0:
            return
        site = _next_waiting(state, rng)
        if not state.is_open[site]:
            added, swapped, closed = _price(table, state, site, weakest)
            if not swaps_near and totals.open < totals.cap and added <= swapped:
                swapped, closed = added, NONE
            if swapped < -totals.negligible:
                _toggle(table, state, site)
                if closed != NONE:
                    _toggle(table, state, closed)


@hot_kernel
def _price_all(table: CostTable, state: _State, added: Floats, closed: Ints) -> None:
    for site in range(len(added)):
        if not state.is_open[site]:
            added[site, 0], added[site, 1], closed[site, 1] = _price(table, state, site, _weakest(state))
        elif not state.is_fixed[site]:
            added[site, 0], closed[site, 0] = _closing(state, site), site


@step
def _price(table: CostTable, state: _State, site: int, weakest: int) -> tuple[float, float, int]:
    """What opening a site adds; the same with the best depot closed for it; and that depot."""
    added, rivals, regained = state.opening_cost[site], 0, state.regained
    for entry in range(np.uint64(table.starts[site]), np.uint64(table.starts[site + 1])):
        point, cost = state.points[table.points[entry]], _double(table.values[entry])
        if cost < point.next:
            added += min(cost - point.best, 0.0)
            state.rivals[rivals] = point.first
            rivals += regained[point.first] == 0
            regained[point.first] += point.next - max(cost, _double(point.best)) + 1e-300
    state.totals.work += table.starts[site + 1] - table.starts[site]
    least, closed = np.inf if weakest == NONE else _closing(state, weakest), weakest
    for index in range(rivals):
        rival = state.rivals[index]
        if rival != NONE and not state.is_fixed[rival] and _closing(state, rival) - regained[rival] < least:
            least, closed = _closing(state, rival) - regained[rival], rival
        regained[rival] = 0
    return added, added + least, closed


@step
def _closing(state: _State, depot: int) -> float:
    return state.loss[depot] - state.opening_cost[depot]


@step
def _weakest(state: _State) -> int:
    """The depot that is cheapest to close."""
    if state.totals.weakest == NONE:
        least = np.inf
        for index in range(state.totals.open):
            if _closing(state, state.depots[index]) < least:
                least, state.totals.weakest = _closing(state, state.depots[index]), state.depots[index]
    return whole(state.totals.weakest)


@hot_kernel
def _toggle(table: CostTable, state: _State, site: int) -> None:
    totals, opens = state.totals, not state.is_open[site]
    state.is_open[site], totals.weakest = opens, NONE
    totals.cost += state.opening_cost[site] if opens else -state.opening_cost[site]
    state.changed[min(totals.changed, _MOST_CHANGES - 1)] = site
    totals.changed += 1
    if not opens:
        totals.open -= 1
        for index in range(totals.open):
            if state.depots[index] == site:
                state.depots[index] = state.depots[totals.open]
    elif not state.is_fixed[site]:
        state.depots[totals.open] = site
        totals.open += 1
    for entry in range(table.starts[site], table.starts[site + 1]):
        point = state.points[table.points[entry]]
        if table.values[entry] < point.next if opens else site in (point.first, point.second):
            _serve_anew(table, state, whole(table.points[entry]))
    totals.work += table.starts[site + 1] - table.starts[site]


@step
def _serve_anew(table: CostTable, state: _State, row: int) -> None:
    """Find a point's two cheapest open sites, and wake the sites that are cheaper still."""
    point, near, first = state.points[row], table.near[row], state.points[row].first
    state.loss[point.first] -= _double(point.next) - _double(point.best)
    state.totals.cost -= point.best
    point.first = point.second = NONE
    point.best = point.next = table.beyond[row]
    rank = reach = 0
    for rank in range(len(near)):
        if state.is_open[near[rank]]:
            if point.first != NONE:
                point.second, point.next = near[rank], table.cost[row, rank]
                break
            point.first, point.best, reach = near[rank], table.cost[row, rank], rank
    if point.first != first:
        for nearer in range(min(max(reach, 3), len(near)) if point.first != NONE else len(near)):
            _wake(state, whole(near[nearer]))
    state.loss[point.first] += _double(point.next) - _double(point.best)
    state.totals.cost += point.best
    state.totals.work += rank + 10


@step
def _wake(state: _State, site: int) -> None:
    state.waiting[state.totals.waiting] = site
    state.totals.waiting += not state.is_waiting[site]
    state.is_waiting[site] = True


@step
def _next_waiting(state: _State, rng: Rng) -> int:
    index = below(rng, state.totals.waiting)
    site = state.waiting[index]
    state.totals.waiting -= 1
    state.waiting[index], state.is_waiting[site] = state.waiting[state.totals.waiting], False
    return whole(site)
