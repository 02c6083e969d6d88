"""What the page needs to draw each vehicle's day along one axis: of time, or of distance without times."""

import math
from typing import Any

import numpy as np

from depotwise.figures import amount
from depotwise.writers.placed import PlacedSolution
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.figures import moment
from depotwise_solver.model.problem import has_fleet_rules

_STEPS = 2**14
"""The axis in whole numbers, which pack well. page/timeline.js has the same figure."""
_MOST_TICKS = 8
_CLOCK_STEPS = 1, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440


class Timeline:
    def __init__(self, placed: PlacedSolution) -> None:
        self._placed, solution, fleet = placed, placed.solution, placed.fleet
        routes, times = placed.routes, solution.routes.timetable
        self._is_timed, self._on_clock = times is not None, times is not None and solution.clock_times
        if times is not None:
            self._departures, self._returns = times.departures, times.returns
            self._arrivals, self._starts = times.arrivals, times.service_starts
            self._ends = self._starts + placed.problem.customers.service_time[routes.customers]
        else:
            lengths, legs = solution.routes.lengths, np.append(0, placed.breakdown.legs.cumsum())
            before = lengths.cumsum() - lengths
            self._departures = before - before[fleet.firsts][fleet.day]
            self._returns = self._departures + lengths
            along = legs[1:] + (self._departures - legs[routes.starts[:-1]])[placed.route_of_stop]
            self._arrivals = self._starts = self._ends = along
        first, last = float(self._departures.min()), float(self._returns.max())
        step = _tick_step((last - first) / _MOST_TICKS or 1, self._on_clock)
        low = math.floor(first / step)
        self._ticks = step * np.arange(low, max(math.ceil(last / step), low + 1) + 1.0)

    @staticmethod
    def of(placed: PlacedSolution) -> "Timeline | None":
        solution = placed.solution
        has_days = solution.vehicles is not None or solution.routes.timetable is not None
        return (
            Timeline(placed)
            if has_days and len(solution.routes) and has_fleet_rules(placed.problem)
            else None
        )

    def integers(self) -> dict[str, Ints]:
        fleet = self._placed.fleet
        arrivals, starts, ends = map(self._along, (self._arrivals, self._starts, self._ends))
        return {
            "dayStarts": np.append(fleet.firsts, len(fleet.day)),
            "dayGroups": fleet.groups.of_day,
            "departures": self._along(self._departures),
            "returns": self._along(self._returns),
            "arrivals": arrivals,
            "waits": starts - arrivals,
            "services": ends - starts,
        }

    def panel(self) -> dict[str, Any]:
        """The values that page.html fills in."""
        unit = self._placed.solution.distance_unit
        return {
            "ticks": [
                moment(tick, True) if self._on_clock else amount(tick) for tick in self._ticks.tolist()
            ],
            "is_timed": self._is_timed,
            "axis": "" if self._is_timed else f"by distance driven{f', in {unit}' if unit else ''}",
        }

    def _along(self, values: Floats) -> Ints:
        return np.round((values - self._ticks[0]) * (_STEPS / np.ptp(self._ticks))).astype(np.int64)


def _tick_step(least: float, on_clock: bool) -> float:
    """The smallest round step that is no less than this."""
    if on_clock:
        return next((step for step in _CLOCK_STEPS if step >= least), 1440 * math.ceil(least / 1440))
    power = 10.0 ** math.floor(math.log10(least))
    return next((power * factor for factor in (1, 2, 5) if power * factor >= least), 10 * power)
