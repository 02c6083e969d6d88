"""Marks the faults on a picture's map."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from depotwise.figures import listed
from depotwise.writers import faults
from depotwise.writers.colours import FAULT, INK
from depotwise.writers.faults import On
from depotwise.writers.layout import Layout
from depotwise.writers.placed import PlacedSolution
from depotwise_solver.arrays import Floats, Ints

_MANY_PINS = 500
_NUMBERS_IN_A_LABEL = 4
_LABEL_HEIGHT, _LETTER_WIDTH = 14, 6
"""In points."""


def draw(axes: Axes, placed: PlacedSolution, layout: Layout) -> dict[str, bool]:
    """Draw the marks, and return their key, with whether each is in use."""
    pins, starts = faults.pins_of(placed), placed.routes.starts
    crowded = len(pins.rows) > _MANY_PINS
    size = 0.35 if crowded else 1
    routes = np.unique(pins.of(On.ROUTE).rows)
    tours = [
        np.vstack([home, layout.stops[starts[route] : starts[route + 1]], home])
        for route, home in zip(routes, layout.depots[placed.homes[routes]], strict=True)
    ]
    bands = LineCollection(tours, colors=FAULT, alpha=0.25, linewidths=8 * size, zorder=1.5)
    bands.set(capstyle="round", joinstyle="round", rasterized=crowded)
    axes.add_collection(bands)
    legs = list(faults.forbidden_legs(placed, layout))
    axes.add_collection(LineCollection(legs, colors=INK, linewidths=2.5 * size, linestyles=":", zorder=3.5))
    stops = pins.of(On.STOP).rows
    for marker, points, width in (
        ("o", layout.stops[stops[stops < starts[-1]]], 12),
        ("x", layout.stops[stops[stops >= starts[-1]]], 8),
        ("o", layout.depots[pins.of(On.DEPOT).rows], 22),
    ):
        (marks,) = axes.plot(*points.T, marker, ms=width * size, mew=2 * size, mec=FAULT, mfc="none")
        marks.set(zorder=6.5, rasterized=crowded)
    is_listed = np.isin(pins.faults, [fault for fault, _ in faults.abridged(placed) if fault is not None])
    shown = faults.Pins(*(column[is_listed][:_MANY_PINS] for column in pins))
    _number(axes, shown.faults, faults.places_of(shown, placed, layout))
    return {
        "◯ or ▬ in red: a fault": True,
        "✕ not visited": len(placed.left_out) > len(placed.unserved),
        "┅ forbidden leg": len(legs) > 0,
    }


def _number(axes: Axes, numbers: Ints, places: Floats) -> None:
    """Put the faults' numbers beside their places, each where no earlier one is, if there is room."""
    at_place = defaultdict(set)
    for number, place in zip(numbers.tolist(), places.tolist(), strict=True):
        at_place[tuple(place)].add(number + 1)
    taken: list[tuple[Floats, float]] = []
    for place, here in at_place.items():
        label = listed(sorted(here)[:_NUMBERS_IN_A_LABEL], len(here), ", ")
        at, width = axes.transData.transform(place) * 72 / axes.figure.dpi, _LETTER_WIDTH * len(label) + 7
        for offset in (
            (x * (width + 4), y * _LABEL_HEIGHT) for y in (1.3, -1.3, 2.4, -2.4) for x in (0, -1, 1)
        ):
            if not any(
                (abs(at + offset - other) < ((width + wide) / 2, _LABEL_HEIGHT)).all()
                for other, wide in taken
            ):
                taken.append((at + offset, width))
                box = {"boxstyle": "round,pad=0.25", "facecolor": FAULT, "edgecolor": "white"}
                line = {"arrowstyle": "-", "color": FAULT, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
                text = axes.annotate(
                    label, place, offset, textcoords="offset points", bbox=box, arrowprops=line
                )
                text.set(color="white", weight="bold", size=8, ha="center", va="center", zorder=8)
                break
