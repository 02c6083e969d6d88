"""Finds the location options of a problem with rules for sites.

The model sees a cell where its centre is, so its best option may leave customers at a cell's edge out of
reach. Some of those then become points of their own, and the search goes on.
"""

from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.location.coverage_repair import with_full_coverage
from depotwise_solver.auto.location.facility.model import Calibration
from depotwise_solver.auto.location.facility.ruled_chooser import RuledChooser
from depotwise_solver.auto.location.survey import survey
from depotwise_solver.construction.assignment import nearest_allowed
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.regions.nearness import nearest_sites
from depotwise_solver.regions.region import Region

_SEARCHES, _MOST_MENDS = 3, 12
_STRANDED_PER_CELL, _FIRST_STRANDED = 2, 200


@stored("auto.ruled-search")
@dataclass(frozen=True, eq=False)
class RuledSearch:
    calibration: Calibration
    budget: Budget
    seed: tuple[int, ...]

    def options(self, region: Region, context: Context) -> tuple[list[Ints], tuple[float, float]]:
        """Return the options as nodes, the best first, and that one's overload and cost in the model."""
        if not region.chooses_depots:
            return [region.sites], (0.0, 0.0)
        return self._passes(region, np.empty(0, np.int64), np.empty(0, np.int64), _SEARCHES, context)

    def mended(self, region: Region, option: Ints, context: Context) -> Ints:
        """An option that reaches every customer, where a search had no time to make sure of that."""
        if not region.chooses_depots or len(stranded := _stranded(region, option)) == 0:
            return option
        apart = stranded[:: 1 + len(stranded) // _FIRST_STRANDED]
        return with_full_coverage(region, self._passes(region, option, apart, 0, context)[0][0])

    def _passes(
        self, region: Region, start: Ints, apart: Ints, searches: int, context: Context
    ) -> tuple[list[Ints], tuple[float, float]]:
        """After the `searches`, a pass changes no more than it takes to reach the customers `apart`."""
        meter, options = self.budget.meter(context), [start]
        iterations, parts = meter.expected, meter.parts(_SEARCHES)
        for number in range(searches + _MOST_MENDS):
            model, cell_of = survey(region, iterations, kept=options[0], apart=apart)
            chooser = RuledChooser(model, self.calibration, (*self.seed, number))
            start = np.searchsorted(model.nodes, options[0])
            if number < searches:
                options = [model.nodes[option] for option in chooser.options(start, next(parts))]
            else:
                options.insert(0, model.nodes[chooser.mended(start, meter)])
            stranded = _stranded(region, options[0])
            added = np.setdiff1d(_remotest(region, options[0], stranded, cell_of), apart)
            if context.seconds_left() <= 0 or (number + 1 >= searches and len(added) == 0):
                break
            apart = np.union1d(apart, added)
        choice = chooser.costing.choice(np.searchsorted(model.nodes, options[0]))
        return options, (choice.overload + len(stranded) * region.vehicle_capacity, choice.cost)


def _stranded(region: Region, depots: Ints) -> Ints:
    """The customers that none of the depots can serve."""
    customers = np.arange(region.size if region.limits_reach else 0)
    if len(customers):
        customers = customers[~region.can_serve(customers, depots[nearest_sites(region, depots, 1)[:, 0]])]
    if len(customers) == 0:
        return customers
    rest, nodes = (
        region.take(np.append(customers, depots), len(customers)),
        len(customers) + np.arange(len(depots)),
    )
    return customers[~rest.can_serve(np.arange(len(customers)), nodes[nearest_allowed(rest, nodes)])]


def _remotest(region: Region, depots: Ints, customers: Ints, cell_of: Ints) -> Ints:
    """Of these customers, the few in each cell that are furthest from a depot."""
    if len(customers) == 0:
        return customers
    stops, homes = region.places.take(customers), region.places.take(depots)
    customers = customers[
        np.lexsort((-homes.take(stops.nearest(homes, 1)[:, 0]).legs(stops), cell_of[customers]))
    ]
    cells = cell_of[customers]
    return customers[np.arange(len(cells)) - np.searchsorted(cells, cells) < _STRANDED_PER_CELL]
