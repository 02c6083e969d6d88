"""Solves the location model of a problem with rules for sites."""

from collections.abc import Callable, Iterator
from itertools import chain, islice, takewhile

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.budget import Meter
from depotwise_solver.auto.location.facility.capacitated import relaxed
from depotwise_solver.auto.location.facility.choice import Choice, Shortlist
from depotwise_solver.auto.location.facility.chooser import Chooser
from depotwise_solver.auto.location.facility.exchange import Costed, Exchange
from depotwise_solver.auto.location.facility.interchange import Interchange
from depotwise_solver.auto.location.facility.model import Calibration, LocationModel
from depotwise_solver.auto.location.facility.move_bounds import NONE

_LEAST_FLOWS, _MOST_FLOWS_TO_MEND = 25, 300
"""Whatever the budget, a search costs so many options, and so many more while it has no feasible one."""
_FLOW_ITERATIONS, _ITERATIONS_PER_POINT, _ENTRIES_PER_ITERATION = 500, 2, 100
"""A flow and its moves take about as long as so many iterations of the search for routes."""


def chooser_for(model: LocationModel, calibration: Calibration, seed: tuple[int, ...]) -> Chooser:
    return (RuledChooser if model.region.has_site_rules else Chooser)(model, calibration, seed)


class RuledChooser(Chooser):
    """Interchange and the relaxation, which know only some of the rules, give `Exchange` its start."""

    def choose(self, start: Ints, meter: Meter) -> Choice:
        return self.costing.choice(self.options(start, meter)[0])

    def options(self, start: Ints, meter: Meter) -> list[Ints]:
        """Those that the search has met, the best first."""
        shortlist, starts = self._starts(start, meter)
        search, price = Exchange(shortlist, self.costing.rng), _flow_price(shortlist)
        best = min(self._costed(search, shortlist, starts), key=lambda each: each.cost)
        turns: Iterator[object] = chain(_in_time(meter, _LEAST_FLOWS), meter.slices(price))
        best = search.iterate(search.descend(best, turns), turns)
        turns = takewhile(lambda _: not search.has_feasible, _in_time(meter, _MOST_FLOWS_TO_MEND))
        search.iterate(search.descend(best, turns), turns)
        return [shortlist.sites[option] for option in search.ranking()]

    def mended(self, start: Ints, meter: Meter) -> Ints:
        """A feasible option with few changes, if one is found."""
        shortlist = self.costing.shortlist(start)
        search = Exchange(shortlist, self.costing.rng)
        turns = takewhile(lambda _: not search.has_feasible, _in_time(meter, _MOST_FLOWS_TO_MEND))
        search.iterate(search.descend(next(self._costed(search, shortlist, [start])), turns), turns)
        return shortlist.sites[search.ranking()[0]]

    def neighbours(
        self, present: Choice, count: int, has_time: Callable[[], bool]
    ) -> tuple[list[Choice], float]:
        shortlist = self.costing.shortlist(present.depots)
        limits, search = shortlist.limits, Exchange(shortlist, self.costing.rng)
        costed = search.costed(np.isin(shortlist.sites, present.depots))
        owner, saving = np.append(self._owners(shortlist.sites, costed.is_open), NONE), 0.0
        moves = (
            move
            for move in search.admitted(costed)
            if move.closed == NONE or owner[move.opened] != move.closed
        )
        for move in takewhile(lambda _: has_time(), islice(moves, 3 * count)):
            search.costed(move.applied_to(costed.is_open))
        options = [option for option in search.ranking() if (option != costed.is_open).any()][:count]
        if (costed.is_open & ~limits.fixed).sum() >= limits.cap:
            for move in islice((move for move in search.moves(costed) if move.closed == NONE), count):
                if (
                    other := search.costed(move.applied_to(costed.is_open))
                ).is_feasible and costed.is_feasible:
                    saving = max(saving, costed.cost - other.cost)
        return [self.costing.choice(shortlist.sites[option]) for option in options], saving

    def _starts(self, start: Ints, meter: Meter) -> tuple[Shortlist, list[Ints]]:
        costing = self.costing
        limits = costing.limits(np.arange(len(costing.model.nodes)))
        is_limited = limits.capacity.min() < limits.needed
        starts = [start] if len(start) else []
        if not (starts and (is_limited or limits.least.any())):
            starts.append(self._interchanged(start, None))
        if len(start) == 0 and is_limited and costing.choice(starts[0]).is_pressed:
            starts += [choice.depots for choice in relaxed(costing, meter)]
        return costing.shortlist(np.unique(np.concatenate(starts))), starts

    def _costed(self, search: Exchange, shortlist: Shortlist, starts: list[Ints]) -> Iterator[Costed]:
        for depots in starts:
            yield search.costed(shortlist.limits.made_admissible(np.isin(shortlist.sites, depots)))

    def _interchanged(self, depots: Ints, meter: Meter | None) -> Ints:
        """Where too few depots pay, all are made free, and the least number becomes the cap."""
        depots = super()._interchanged(depots, meter)
        shortlist = self.costing.shortlist(depots)
        limits, is_open = shortlist.limits, np.isin(shortlist.sites, depots)
        if (missing := -limits.spare_depots(is_open)) <= 0:
            return depots
        free, count = (
            limits.opening_cost - limits.opening_cost.max(),
            (is_open & ~limits.fixed).sum() + missing,
        )
        search = Interchange(shortlist.table, free, limits.fixed, min(count, limits.cap), is_open)
        search.descend(self._rng)
        return shortlist.sites[search.is_open]


def _flow_price(shortlist: Shortlist) -> int:
    table = shortlist.table
    return (
        _FLOW_ITERATIONS
        + _ITERATIONS_PER_POINT * len(table.near)
        + len(table.values) // _ENTRIES_PER_ITERATION
    )


def _in_time(meter: Meter, count: int) -> Iterator[object]:
    return takewhile(lambda _: not meter.is_late, range(count))
