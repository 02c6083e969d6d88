"""Solves the location model: by interchange, or where capacities bind, by their prices."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.auto.budget import Meter
from depotwise_solver.auto.location.facility.capacitated import improved, relaxed
from depotwise_solver.auto.location.facility.choice import Choice, Costing, Shortlist
from depotwise_solver.auto.location.facility.cost_table import ENTRIES_PER_ITERATION
from depotwise_solver.auto.location.facility.interchange import NONE, Interchange
from depotwise_solver.auto.location.facility.model import Calibration, LocationModel
from depotwise_solver.kernels.randomness import make_rng

_SLICE = 10_000
_PASSES = 3
"""Where sites are many, each pass has a new shortlist around the depots."""
_ENOUGH_READINGS = 20_000
"""Of the whole table. A small model is solved by then."""
_LEAST_READINGS, _MOST_FREE_WORK = 60, 20_000_000
"""Making the table takes as long, so even the least effort gets these."""
_TIGHT = 1.5
"""Times the demand. Where the depots that pay hold less, capacities are taken to bind."""


class Chooser:
    def __init__(self, model: LocationModel, calibration: Calibration, seed: tuple[int, ...]) -> None:
        self.costing, self._rng = Costing(model, calibration, np.random.default_rng(seed)), make_rng(*seed)

    def choose(self, start: Ints, meter: Meter) -> Choice:
        """Improve on the depots to `start` from, if there are any."""
        costing, model, depots = self.costing, self.costing.model, start
        limits = costing.limits(np.arange(len(model.nodes)))
        if limits.fixed.all():
            return costing.choice(np.arange(len(model.nodes)))
        is_limited = is_pressed = limits.capacity.min() < limits.needed
        if is_limited and np.sort(limits.capacity)[-model.expected_depots :].sum() >= _TIGHT * limits.needed:
            is_pressed = costing.choice(depots := self._interchanged(depots, None)).is_pressed
        if not is_pressed:
            for index, part in enumerate(meter.parts(1 if costing.lists_all else _PASSES)):
                depots = depots if index and meter.is_late else self._interchanged(depots, part)
            choice = costing.choice(depots)
            if not (is_limited and choice.is_pressed):
                return choice
        rivals = [costing.choice(depots)] if len(depots) else []
        if len(start) == 0 or depots is not start:
            rivals += relaxed(costing, meter)
        return improved(costing, min(rivals, key=lambda each: each.rank), meter)

    def neighbours(
        self, present: Choice, count: int, has_time: Callable[[], bool]
    ) -> tuple[list[Choice], float]:
        """The best options with one depot closed, opened or both; and what one beyond the cap would save.

        Where sites are too many to list, a depot's move to a place in its own area is no new option.
        """
        shortlist, search = self._search_from(present.depots)
        limits, is_open = shortlist.limits, search.is_open
        room, is_full = (
            limits.capacity[is_open].sum() - limits.needed,
            (is_open & ~limits.fixed).sum() >= limits.cap,
        )
        capacity, owner = (
            np.append(limits.capacity, 0),
            np.append(self._owners(shortlist.sites, is_open), NONE),
        )
        choices, saving = list[Choice](), 0.0
        for added, closed, opened in search.neighbours():
            if closed == NONE and is_full:
                saving = max(saving, -added)
            elif capacity[closed] - capacity[opened] <= room and (closed == NONE or owner[opened] != closed):
                if len(choices) >= count * (1 + present.is_pressed) or not has_time():
                    break
                option = np.append(is_open, False)
                option[opened], option[closed] = True, False
                choices += [self.costing.choice(shortlist.sites[option[:-1]])] if option[:-1].any() else []
        return sorted(choices, key=lambda choice: choice.rank)[:count], saving

    def _owners(self, sites: Ints, is_open: Flags) -> Ints:
        region = self.costing.model.region
        if self.costing.lists_all:
            return np.full(len(sites), NONE)
        points = region.places.points[region.size + sites]
        return np.flatnonzero(is_open)[KDTree(points[is_open]).query(points)[1]]

    def _search_from(self, depots: Ints) -> tuple[Shortlist, Interchange]:
        shortlist = self.costing.shortlist(depots)
        limits, is_open = shortlist.limits, np.isin(shortlist.sites, depots)
        return shortlist, Interchange(shortlist.table, limits.opening_cost, limits.fixed, limits.cap, is_open)

    def _interchanged(self, depots: Ints, meter: Meter | None) -> Ints:
        shortlist, search = self._search_from(depots)
        search.descend(self._rng)
        if meter and not meter.is_late:
            search.iterate(min(_LEAST_READINGS * len(shortlist.table.values), _MOST_FREE_WORK), self._rng)
        for iterations, _, _ in meter.slices(_SLICE) if meter else ():
            if search.work > _ENOUGH_READINGS * len(shortlist.table.values):
                break
            search.iterate(iterations * ENTRIES_PER_ITERATION, self._rng)
        search.descend(self._rng)
        return shortlist.sites[search.is_open]
