"""Iterated local search for the location model under the rules for sites.

A flow costs each option, with capacities, least loads and access. Its prices bound every move that opens,
closes or exchanges a depot, and the moves are tried in the order of their bounds. No move breaks a group or
the limits on the number of depots. Demand that stays unserved, and a load below a least one, cost far more
than any depot.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats
from depotwise_solver.auto.location.facility.choice import Shortlist
from depotwise_solver.auto.location.facility.move_bounds import (
    NONE,
    Points,
    Sites,
    open_entries,
    opening_bounds,
)
from depotwise_solver.construction.transport import transport_between

_LISTED = 10
"""A point is served by one of its so many cheapest depots."""
_FAR_EXCHANGES = 4
"""So many of the best sites to open are each tried with so many of the best depots to close.

Such a move takes the sum of their bounds, which is a bound only if the two share no point.
"""
_BATCH = 0.1
"""The share of the depots that one step may change, at most."""
_FORGOTTEN = 0.1
"""The share of the measured moves that each disturbance lets be tried again."""
_MOST_IDLE = 30
"""After so many disturbances in a row that lead to no new option, none is left."""


class Costed(NamedTuple):
    """An option, as a flag for each site of the shortlist, and what its flow shows."""

    is_open: Flags
    cost: float
    """With the penalties."""
    is_feasible: bool
    points: Points
    closing: Floats


class Move(NamedTuple):
    """Either site may be `NONE`."""

    estimate: float
    bound: float
    closed: int
    opened: int
    neighbour: int
    """A depot that the move affects."""

    def applied_to(self, is_open: Flags) -> Flags:
        option = np.append(is_open, False)
        option[self.opened], option[self.closed] = True, False
        return option[:-1]


class Exchange:
    """Each flow takes one of the `turns` that a method is given. It returns when they run out."""

    def __init__(self, shortlist: Shortlist, rng: np.random.Generator) -> None:
        self._table, self._limits, self._rng = shortlist.table, shortlist.limits, rng
        table, limits = shortlist.table, shortlist.limits
        dearest = table.cost.max(axis=1, where=table.cost < table.beyond[:, None], initial=0).astype(float)
        demand = limits.demand
        self._rate = float(np.minimum(table.cost[:, 0], dearest).sum(dtype=float) / demand.sum()) or 1.0
        self._penalty = 100 * (np.abs(limits.opening_cost).max() + dearest.max() or 1.0) / demand.mean()
        self._unserved = self._penalty * np.maximum(demand, demand.mean())
        self._errors: dict[tuple[int, int], float] = {}
        """By move, how far above its bound it was when it was last tried."""
        self._costs: dict[bytes, tuple[bool, float]] = {}
        self.has_feasible = False

    def ranking(self) -> list[Flags]:
        """All options that were costed: the feasible ones first, and then the cheapest."""
        return [np.frombuffer(key, np.bool_) for key in sorted(self._costs, key=self._costs.__getitem__)]

    def costed(self, is_open: Flags) -> Costed:
        limits, depots = self._limits, np.flatnonzero(is_open)
        position = np.where(is_open, np.cumsum(is_open) - 1, NONE)
        listed, cost = open_entries(self._table, position, self._unserved, min(_LISTED, len(depots)))
        least, capacity = np.append(limits.least[depots], 0), np.append(limits.capacity[depots], np.inf)
        demand, bonus = limits.demand, self._penalty / 2
        flow, prices = transport_between(cost / demand[:, None], demand, least, capacity, listed, bonus)
        loads = np.bincount(listed.ravel(), flow.ravel(), len(depots) + 1)
        shares, lacking = flow / demand[:, None], np.maximum(least - loads, 0).sum()
        total = (shares * cost).sum() + limits.opening_cost[depots].sum() + bonus * lacking
        is_feasible = shares[listed == len(depots)].sum() < 1e-6 and lacking <= 1e-9 * demand.sum()
        self._costs[is_open.tobytes()] = not is_feasible, total
        self.has_feasible |= bool(is_feasible)

        priced, rows = cost + prices[listed] * demand[:, None], np.arange(len(demand))
        ranks = priced.argmin(axis=1)
        best, first = priced[rows, ranks], listed[rows, ranks]
        priced[rows, ranks] = self._unserved
        points = Points(demand, np.append(depots, NONE)[first], best, priced.min(axis=1))
        losses = np.bincount(first, points.second - best, len(depots) + 1) + prices * np.maximum(loads, least)
        closing = np.full(len(is_open) + 1, np.inf)
        closing[depots] = np.where(limits.fixed[depots], np.inf, losses[:-1] - limits.opening_cost[depots])
        return Costed(is_open, float(total), bool(is_feasible), points, closing)

    def moves(self, present: Costed) -> list[Move]:
        """The most promising first. Some break the limits on the number of depots."""
        limits, closed = self._limits, np.flatnonzero(~present.is_open)
        sites = Sites(
            limits.opening_cost,
            limits.least,
            limits.capacity,
            present.closing,
            limits.rivals(present.is_open),
        )
        bounds, depots = opening_bounds(self._table, present.points, sites, closed, self._rate)
        rows, columns = np.nonzero(np.isfinite(bounds))
        near = depots[rows, 0].tolist()
        ends = np.where(columns > 0, depots[rows, columns], NONE).tolist(), closed[rows].tolist()
        found = dict(
            zip(zip(*ends, strict=True), zip(bounds[rows, columns].tolist(), near, strict=True), strict=True)
        )
        weakest = np.argsort(present.closing, kind="stable")[: np.isfinite(present.closing).sum()].tolist()
        found |= {(depot, NONE): (present.closing[depot], depot) for depot in weakest}
        for row in np.argsort(bounds[:, 0], kind="stable")[:_FAR_EXCHANGES].tolist():
            for depot in weakest[:_FAR_EXCHANGES] if bounds[row, 0] < np.inf else ():
                found.setdefault(
                    (depot, int(closed[row])), (bounds[row, 0] + present.closing[depot], depots[row, 0])
                )
        return sorted(
            Move(bound + self._errors.get(ends, 0.0), bound, *ends, near)
            for ends, (bound, near) in found.items()
        )

    def descend(self, present: Costed, turns: Iterator[object], kept: Flags | None = None) -> Costed:
        """Make moves that pay, several at once while that works. The `kept` sites stay as they are."""
        most = batch = max(int(_BATCH * present.is_open.sum()), 1) if kept is None else 1
        is_kept = np.append(np.zeros(len(present.is_open), np.bool_) if kept is None else kept, False)
        waiting = self._promising(present, is_kept)
        while waiting:
            option, taken = self._together(present.is_open, waiting[: 4 * batch], batch)
            cost = self._costs.get(option.tobytes(), (False, -np.inf))[1]
            if cost < present.cost:
                if next(turns, None) is None:
                    break
                cost = (other := self.costed(option)).cost
                if cost < present.cost - 1e-9 * abs(present.cost):
                    present, batch = other, min(2 * batch, most)
                    waiting = self._promising(present, is_kept)
                    continue
            if len(taken) == 1:
                move = waiting.pop(0)
                self._errors[move.closed, move.opened] = cost - present.cost - move.bound
            batch = max(len(taken) // 2, 1)
        return present

    def iterate(self, best: Costed, turns: Iterator[object]) -> Costed:
        """Force a move that does not pay, let the other depots adapt, and keep that if it is cheaper."""
        idle, moves = 0, self.admitted(best)
        while moves and idle < _MOST_IDLE and next(turns, None) is not None:
            known, option = len(self._costs), best.is_open
            for _ in range(self._rng.integers(1, 3)):
                changed = moves[int(len(moves) * self._rng.random() ** 3)].applied_to(option)
                option = changed if self._limits.admits(changed) else option
            self._errors = {
                move: error for move, error in self._errors.items() if self._rng.random() > _FORGOTTEN
            }
            other = self.descend(self.costed(option), turns, kept=option != best.is_open)
            if other.cost < best.cost:
                best = self.descend(other, turns)
                moves = self.admitted(best)
            idle = idle + 1 if len(self._costs) == known else 0
        return best

    def admitted(self, present: Costed) -> list[Move]:
        """The moves that keep the number of depots in its limits, and leave room for the demand."""
        limits, is_open = self._limits, present.is_open
        may_open = (is_open & ~limits.fixed).sum() < limits.cap
        may_close = is_open.sum() > 1 and limits.spare_depots(is_open) > 0
        room = max(limits.capacity[is_open].sum() - limits.needed, 0)
        capacity = [*limits.capacity.tolist(), 0.0]
        return [
            move
            for move in self.moves(present)
            if (may_open or move.closed != NONE)
            and (may_close or move.opened != NONE)
            and capacity[move.closed] - capacity[move.opened] <= room
        ]

    def _promising(self, present: Costed, is_kept: Flags) -> list[Move]:
        moves = takewhile(lambda move: move.estimate < -1e-9 * abs(present.cost), self.admitted(present))
        return [move for move in moves if not (is_kept[move.closed] or is_kept[move.opened])]

    def _together(self, is_open: Flags, moves: list[Move], most: int) -> tuple[Flags, list[Move]]:
        """The option after the first move, and after up to `most` in all that concern different depots."""
        taken, claimed = list[Move](), set[int]()
        for move in moves:
            own, option = {move.closed, move.opened, move.neighbour} - {NONE}, move.applied_to(is_open)
            if not taken or (len(taken) < most and claimed.isdisjoint(own) and self._limits.admits(option)):
                is_open, claimed = option, claimed | own
                taken.append(move)
        return is_open, taken
