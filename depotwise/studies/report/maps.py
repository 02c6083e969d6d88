"""The maps of a comparison, as SVG paths. Maps of the same places share one backdrop."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from depotwise.studies.report.networks import ScenarioNetwork
from depotwise.writers import backdrop
from depotwise.writers.colours import PALETTE, colours_of
from depotwise.writers.layout import Box, Layout, lay_out
from depotwise_solver.arrays import Floats, Ints

WIDTH = 1000
_LEAST_ASPECT, _MOST_ASPECT = 0.6, 1.15
_MOST_DOTS = 250_000
"""On all maps together. Beyond that, customers that lie close share a dot."""
_MOST_MARKS, _MOST_LABELS, _LONGEST_LABEL = 400, 25, 20
_LETTER_WIDTH, _LINE_HEIGHT = 18, 36


@dataclass(frozen=True)
class Mark:
    x: int
    y: int
    kind: str
    """`stays`, `opens` or `closes`."""
    colour: str
    title: str


@dataclass(frozen=True)
class Map:
    network: ScenarioNetwork
    height: int
    backdrop: int | None
    """Its number among the backdrops."""
    dot: int
    """The diameter."""
    stayers: list[tuple[str, str]]
    """Each colour, and the path of its dots."""
    movers: list[tuple[str, str]]
    unserved: str
    marks: list[Mark]
    labels: list[tuple[int, int, str]]
    caption: str


Backdrop = list[tuple[backdrop.Style, str]]


def maps_of(networks: Sequence[ScenarioNetwork]) -> tuple[list[Map], list[Backdrop]]:
    layouts = [lay_out(network.placed) for network in networks]
    frames = [_frame(layout, layouts) for layout in layouts]
    has_coast = [
        layout.geographic and frame.extent >= backdrop.narrowest_view(frame)
        for layout, frame in zip(layouts, frames, strict=True)
    ]
    shared = list(dict.fromkeys(frame for frame, shown in zip(frames, has_coast, strict=True) if shown))
    colours, maps = _colours(networks, layouts), []
    for network, layout, frame, shown in zip(networks, layouts, frames, has_coast, strict=True):
        stops, left_out = np.split(_pixels(layout.stops, frame), [len(network.homes)])
        tints = np.array([colours[depot] for depot in network.depots], np.int64)[network.homes]
        rings = _dots(left_out, np.zeros(len(left_out), np.int64), _MOST_DOTS // len(networks))
        unserved = "".join(path for _, path in rings)
        stayers, movers = (
            _dots(stops[which], tints[which], _MOST_DOTS // len(networks))
            for which in (~network.moved, network.moved)
        )
        marks = _marks(network, layout, layouts[0], frame, colours)
        height = round(WIDTH * (frame.bottom - frame.top) / (frame.right - frame.left))
        dot = int(np.clip(300 / np.sqrt(len(layout.stops)), 6, 17))
        number = shared.index(frame) if shown else None
        maps.append(
            Map(
                network,
                height,
                number,
                dot,
                stayers,
                movers,
                unserved,
                marks,
                _labels(marks, height),
                layout.caption,
            )
        )
    return maps, list(map(_backdrop, shared))


def _frame(layout: Layout, layouts: Sequence[Layout]) -> Box:
    """One box for all maps that overlap on the globe, widened to a shape that fits a page."""
    own = layout.box
    others = (each.box for each in layouts if layout.geographic and each.geographic)
    near = [
        own,
        *(
            box
            for box in others
            if box.left < own.right and own.left < box.right and box.top < own.bottom and own.top < box.bottom
        ),
    ]
    low, high = np.min(near, axis=0)[:2], np.max(near, axis=0)[2:]
    width, height = high - low
    half = np.array([max(width, height / _MOST_ASPECT), max(height, width * _LEAST_ASPECT)]) / 2
    return Box(*((low + high) / 2 - half).tolist(), *((low + high) / 2 + half).tolist())


def _pixels(points: Floats, frame: Box) -> Ints:
    return np.rint((points - (frame.left, frame.top)) * (WIDTH / (frame.right - frame.left))).astype(np.int64)


def _colours(networks: Sequence[ScenarioNetwork], layouts: Sequence[Layout]) -> dict[str, int]:
    """A site has one colour on all maps, which its neighbours do not have."""
    places = {
        depot: point
        for network, layout in zip(networks, layouts, strict=True)
        for depot, point in zip(network.depots, layout.depots, strict=True)
    }
    if not places:
        return {}
    return dict(
        zip(places, colours_of(np.array(list(places.values())), np.empty(0, int))[0].tolist(), strict=True)
    )


def _dots(points: Ints, colours: Ints, most: int) -> list[tuple[str, str]]:
    cell = 1
    while len(kept := np.unique(points // cell @ (4 * WIDTH, 1), return_index=True)[1]) > most:
        cell += 1 + cell // 2
    points, colours = points[kept], colours[kept]
    return [
        (PALETTE[colour], "".join(f"M{x} {y}h0" for x, y in points[colours == colour].tolist()))
        for colour in np.unique(colours).tolist()
    ]


def _marks(
    network: ScenarioNetwork, layout: Layout, first: Layout, frame: Box, colours: dict[str, int]
) -> list[Mark]:
    """The depots that change come first."""
    opens, marks = set(network.opens), []
    if (baseline := network.baseline) is not None and _same_sheet(layout, first):
        closes = set(network.closes)
        for (depot, title), (x, y) in zip(
            baseline.depots.items(), _pixels(first.depots, frame).tolist(), strict=True
        ):
            marks += [Mark(x, y, "closes", PALETTE[colours[depot]], title)] * (depot in closes)
    for (depot, title), (x, y) in zip(
        network.depots.items(), _pixels(layout.depots, frame).tolist(), strict=True
    ):
        marks.append(Mark(x, y, "opens" if depot in opens else "stays", PALETTE[colours[depot]], title))
    return sorted(marks, key=lambda mark: mark.kind == "stays") if len(marks) <= _MOST_MARKS else []


def _same_sheet(layout: Layout, first: Layout) -> bool:
    """Whether the baseline's points are right on this map too. In a plane, each has its own scale."""
    return (layout.geographic and first.geographic) or np.array_equal(layout.sites, first.sites)


def _labels(marks: Sequence[Mark], height: int) -> list[tuple[int, int, str]]:
    """Each title's centre, above its mark or else below. One that finds no room is left out."""
    labels, taken = [], [(mark.x, mark.y, 16.0) for mark in marks]
    for mark in marks if len(marks) <= _MOST_LABELS else ():
        text = mark.title if len(mark.title) <= _LONGEST_LABEL else f"{mark.title[: _LONGEST_LABEL - 1]}…"
        half = _LETTER_WIDTH * len(text) / 2
        x = round(min(max(mark.x, half + 6), WIDTH - half - 6))
        for y in (mark.y - _LINE_HEIGHT - 4, mark.y + _LINE_HEIGHT + 4):
            is_free = all(
                abs(x - at) > half + reach or abs(y - level) >= _LINE_HEIGHT for at, level, reach in taken
            )
            if is_free and _LINE_HEIGHT / 2 < y < height - _LINE_HEIGHT / 2:
                labels.append((x, y, text))
                taken.append((x, y, half))
                break
    return labels


def _backdrop(frame: Box) -> Backdrop:
    return [(layer.style, _outlines(layer, frame)) for layer in backdrop.layers_around(frame, 0)]


def _outlines(layer: backdrop.Layer, frame: Box) -> str:
    """What lies beyond the frame is pressed onto a line just outside it, where few points remain."""
    corner = _pixels(np.array([[frame.right, frame.bottom]]), frame)[0]
    points, paths = _pixels(layer.points, frame).clip(-10, corner + 10), []
    for start, end in pairwise(layer.starts.tolist()):
        shape = points[start:end]
        shape = shape[np.append(True, np.diff(shape, axis=0).any(axis=1))]
        steps = np.diff(shape, axis=0)
        turns = ((steps[:-1] != 0) | (steps[1:] != 0)).all(axis=1)
        if len(shape) > 1:
            corners = shape[np.concatenate([[True], turns, [True]])]
            paths.append("M" + " ".join(map(str, corners.ravel().tolist())))
    return "".join(paths)
