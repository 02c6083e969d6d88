"""The map as a PNG or SVG picture."""

import math
import re
import textwrap
import warnings
from functools import partial
from pathlib import Path
from typing import BinaryIO

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names

from depotwise.figures import amount, listed
from depotwise.writers import backdrop, facts, faults, trust
from depotwise.writers.colours import FAULT, INK, LAND, PALETTE, QUIET, SEA, UNSERVED, colours_of
from depotwise.writers.layout import Box, Layout, lay_out
from depotwise.writers.loaded_solution import verdict
from depotwise.writers.picture import fault_marks
from depotwise.writers.placed import PlacedSolution
from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.figures import counted
from depotwise_solver.travel.streets import Streets

_WIDTH, _HEADING, _FOOT, _LINE = 12.0, 0.95, 0.4, 0.21
_FLATTEST, _TALLEST = 0.45, 1.0
_DOTS_PER_INCH, _LETTERS_IN_A_LINE = 160, 135
_MOST_MARKS = 20_000
"""With more customers than this, they get no dots, and an SVG holds the routes as a bitmap."""
_MOST_SPOKES, _MOST_DEPOT_MARKS, _MOST_LABELS = 5000, 2000, 30
_MOST_SKIPPED, _MOST_UNSERVED, _MOST_TYPES = 5, 5, 8
_FURTHER_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Arial Unicode MS", "Droid Sans Fallback")
_NOT_IN_XML = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def write(placed: PlacedSolution, file: BinaryIO, path: Path) -> None:
    form = path.suffix.lower().lstrip(".")
    settings = {
        "text.parse_math": False,
        "text.color": INK,
        "font.family": ["DejaVu Sans", *sorted(set(_FURTHER_FONTS) & set(get_font_names())), "sans-serif"],
        "svg.fonttype": "none",
        "svg.hashsalt": "depotwise",
        "agg.path.chunksize": 10_000,
    }
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata: dict[str, str | None] = {"Date": None} if form == "svg" else {}
        if skipped := placed.solution.skipped_rows:
            metadata["Description"] = "\n".join(_printable(f"Skipped: {row}", 1000) for row in skipped)
        _figure(placed).savefig(file, format=form, dpi=_DOTS_PER_INCH, metadata=metadata)


def _figure(placed: PlacedSolution) -> Figure:
    layout = lay_out(placed)
    box = _framed(layout.box)
    map_height = _WIDTH * (box.bottom - box.top) / (box.right - box.left)
    lines = _lines_below(placed)
    below = _LINE * (len(lines) + 1) if lines else 0
    height = _HEADING + map_height + _FOOT + below
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes(
        (0, (_FOOT + below) / height, 1, map_height / height), facecolor=LAND, xticks=[], yticks=[]
    )
    axes.set(xlim=(box.left, box.right), ylim=(box.bottom, box.top))
    axes.spines[:].set_visible(False)
    has_backdrop = layout.geographic and box.extent >= backdrop.narrowest_view(box)
    if has_backdrop:
        _draw_backdrop(axes, box)
    by_depot, by_route = colours_of(layout.depots, placed.homes)
    _draw_routes(axes, placed, layout, by_route)
    _draw_unserved(axes, layout.stops[placed.unserved])
    _draw_sites(axes, placed, layout, by_depot)
    _list_skipped(axes, placed)
    key = _key(placed, layout) | (fault_marks.draw(axes, placed, layout) if placed.faults else {})
    _write_heading(figure, placed)
    remark = ". ".join(filter(None, [layout.caption, backdrop.CREDIT if has_backdrop else ""]))
    _write_foot(figure, below, "     ".join(filter(key.get, key)), remark, lines)
    return figure


def _framed(box: Box) -> Box:
    """Widen or heighten the box to the shape of a page."""
    width, height = box.right - box.left, box.bottom - box.top
    wider, higher = max(height / _TALLEST - width, 0) / 2, max(width * _FLATTEST - height, 0) / 2
    return Box(box.left - wider, box.top - higher, box.right + wider, box.bottom + higher)


def _draw_backdrop(axes: Axes, box: Box) -> None:
    axes.set_facecolor(SEA)
    around = box.grown(box.extent / 4)
    for layer in backdrop.layers_around(box, reach=0):
        shapes = [_squeezed(shape, around) for shape in np.split(layer.points, layer.starts[1:-1])]
        colour, width = layer.style.colour, layer.style.width
        if width:
            axes.add_collection(LineCollection(shapes, colors=colour, linewidths=0.7 * width, zorder=1))
        else:
            axes.add_collection(PolyCollection(shapes, facecolors=colour, linewidths=0, zorder=1))


def _squeezed(shape: Floats, box: Box) -> Floats:
    """Drop the points of a shape that lie beyond the same side of the box as both of their neighbours."""
    beyond = np.column_stack([shape < box[:2], shape > box[2:]])
    side = beyond @ (1, 2, 4, 8)
    keep = np.ones(len(shape), bool)
    keep[1:-1] = (side[1:-1] == 0) | (side[1:-1] != side[:-2]) | (side[1:-1] != side[2:])
    return shape[keep]


def _draw_routes(axes: Axes, placed: PlacedSolution, layout: Layout, by_route: Ints) -> None:
    starts, sizes = placed.routes.starts, placed.routes.sizes
    stops = layout.stops[: starts[-1]]
    spacing, crowded = 700 / math.sqrt(len(stops) or 1), len(stops) > _MOST_MARKS
    line = {"linewidth": np.clip(spacing / 22, 0.25, 1.6), "rasterized": crowded, "solid_capstyle": "round"}
    dot = {"ms": np.clip(spacing / 7, 1, 5.5), "mew": 0, "rasterized": crowded}
    gaps = np.full((len(by_route), 2), np.nan)
    firsts = stops.take(starts[:-1], axis=0, mode="clip")
    spokes = np.stack([firsts, layout.depots[placed.homes], stops[starts[1:] - 1], gaps], axis=1)
    for number in np.unique(by_route):
        chosen, colour = (by_route == number) & (sizes > 0), PALETTE[number]
        visits = stops[chosen[placed.route_of_stop]]
        if layout.streets:
            ends, middles = (_pieces(layout.streets, chosen, kinds) for kinds in ([1, 0, 1], [0, 1, 0]))
        else:
            ends, middles = (
                spokes[chosen].reshape(-1, 2),
                np.insert(visits, sizes[chosen].cumsum(), np.nan, axis=0),
            )
        if len(by_route) <= _MOST_SPOKES:
            axes.plot(*ends.T, color=colour, alpha=0.42, zorder=2, **line)
        axes.plot(*middles.T, color=colour, zorder=3, **line)
        # A route of one stop has no line between stops, so even a crowded picture needs its dot.
        dots = firsts[chosen & (sizes == 1)] if crowded else visits
        axes.plot(*dots.T, "o", color=colour, zorder=4, **dot)


def _draw_unserved(axes: Axes, points: Floats) -> None:
    if len(points):
        size = np.clip(110 / math.sqrt(len(points)), 1.5, 7)
        (marks,) = axes.plot(*points.T, "^", ms=size, mew=size / 6, mfc="white", mec=UNSERVED)
        marks.set(zorder=4.5, rasterized=len(points) > _MOST_MARKS)


def _pieces(streets: Streets, routes: Flags, kinds: list[int]) -> Floats:
    """The bends of some of the three pieces of some routes, with a gap after each piece."""
    chosen, sizes = np.outer(routes, kinds).ravel() > 0, np.diff(streets.starts)
    return np.insert(streets.bends[chosen.repeat(sizes)], sizes[chosen].cumsum(), np.nan, axis=0)


def _draw_sites(axes: Axes, placed: PlacedSolution, layout: Layout, by_depot: Ints) -> None:
    size = np.clip(70 / math.sqrt(len(layout.depots) or 1), 2, 11)
    if len(layout.closed) <= _MOST_DEPOT_MARKS:
        closed_size = min(size * 0.7, 60 / math.sqrt(len(layout.closed) + 1))
        axes.plot(
            *layout.sites[layout.closed].T, "s", ms=closed_size, mfc="white", mec=QUIET, mew=0.8, zorder=5
        )
    if len(layout.depots) <= _MOST_DEPOT_MARKS:
        (x, y), colours = layout.depots.T, np.array(PALETTE)[by_depot]
        axes.scatter(x, y, size**2, colours, marker="s", edgecolors=INK, linewidths=size / 8, zorder=6)
    if len(layout.depots) <= _MOST_LABELS:
        _label(axes, placed, layout, placed.open_sites, color=INK, weight="bold")
    if len(layout.depots) + len(layout.closed) <= _MOST_LABELS:
        _label(axes, placed, layout, layout.closed, color=QUIET, weight="normal")


def _label(axes: Axes, placed: PlacedSolution, layout: Layout, rows: Ints, color: str, weight: str) -> None:
    middle = sum(axes.get_xlim()) / 2
    for (x, y), title in zip(layout.sites[rows], placed.site_titles(rows), strict=True):
        side, align = (-1, "right") if x > middle else (1, "left")
        text = axes.annotate(
            _printable(title, 28), (x, y), (10 * side, 0), textcoords="offset points", zorder=7
        )
        text.set(color=color, weight=weight, size=9.5, ha=align, va="center")
        text.set_bbox({"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.75, "linewidth": 0})


def _list_skipped(axes: Axes, placed: PlacedSolution) -> None:
    if rows := placed.solution.skipped_rows:
        first = f", the first {_MOST_SKIPPED} of them" if len(rows) > _MOST_SKIPPED else ""
        lines = [_printable(str(row), 170) for row in rows[:_MOST_SKIPPED]]
        text = "\n".join([f"{counted(len(rows), 'bad row')} skipped{first}:", *lines])
        box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0}
        axes.text(0.025, 0.015, text, size=8, va="bottom", bbox=box, transform=axes.transAxes, zorder=8)


def _write_heading(figure: Figure, placed: PlacedSolution) -> None:
    solution, inches = placed.solution, figure.dpi_scale_trans
    figures = [
        f"Cost {amount(solution.cost)}",
        counted(len(solution.depots), "depot"),
        counted(len(solution.routes), "route"),
        counted(facts.customers_served(solution), "customer"),
    ]
    if solution.unserved:
        figures.append(f"{facts.customers_unserved(solution):,} unserved")
    if solution.vehicles:
        figures.insert(2, counted(len(placed.fleet), "vehicle"))
    if solution.distance_unit:
        figures.append(f"{amount(solution.distance)} {solution.distance_unit}")
    top, warning = figure.get_figheight(), verdict(solution)
    title = _printable(solution.name or "Depots and routes", 36 if warning else 70)
    if warning:
        banner = figure.text(_WIDTH - 0.35, top - 0.42, warning, transform=inches)
        banner.set(size=14, weight="bold", color="white", ha="right", bbox={"color": FAULT, "pad": 6})
    figure.text(0.3, top - 0.42, title, size=17, weight="bold", transform=inches)
    figure.text(
        0.3, top - 0.74, _printable("  ·  ".join(figures), 150), size=11.5, color=QUIET, transform=inches
    )


def _key(placed: PlacedSolution, layout: Layout) -> dict[str, bool]:
    return {
        "■ depot": len(layout.depots) <= _MOST_DEPOT_MARKS,
        "□ site not opened": 0 < len(layout.closed) <= _MOST_DEPOT_MARKS,
        "● customer": len(layout.stops) <= _MOST_MARKS,
        "△ unserved": len(placed.unserved) > 0,
    }


def _lines_below(placed: PlacedSolution) -> list[tuple[str, str]]:
    """The costs, the faults and the notes, as a fault's number and a text for each line."""
    costs = ", ".join(f"{part.label} {part}" for part in facts.cost_parts(placed.solution.costs))
    items = [
        (None, f"Costs: {costs}."),
        *((None, text) for text in _fleet_and_unserved(placed)),
        *(faults.abridged(placed) if placed.faults else ()),
        *((None, text) for text in trust.in_brief(placed.solution)),
    ]
    return [
        ("" if fault is None or at else str(fault + 1), line)
        for fault, text in items
        for at, line in enumerate(textwrap.wrap(text, _LETTERS_IN_A_LINE, max_lines=3, placeholder="…"))
    ]


def _fleet_and_unserved(placed: PlacedSolution) -> list[str]:
    solution, lines = placed.solution, []
    if used := [use for use in facts.use_by_type(solution) if use.vehicles]:
        types = [f"{use.name} {use.in_use} ({counted(use.trips, 'trip')})" for use in used[:_MOST_TYPES]]
        lines.append(f"Vehicles: {listed(types, len(used), ', ')}.")
        loads = (f"{fact.label} {fact}." for fact in facts.loads(solution))
        lines.append(" ".join(loads))
    more = len(solution.unserved) - _MOST_UNSERVED
    return lines + facts.unserved_lines(solution, _MOST_UNSERVED) + [f"… and {more:,} more."] * (more > 0)


def _write_foot(figure: Figure, below: float, key: str, remark: str, lines: list[tuple[str, str]]) -> None:
    """Write the key, and then the lines in the `below` inches under it."""
    write = partial(figure.text, transform=figure.dpi_scale_trans)
    write(0.3, below + 0.15, key, size=9, color=QUIET)
    write(_WIDTH - 0.3, below + 0.15, remark, size=8, color=QUIET, ha="right")
    indented = any(number for number, _ in lines)
    for row, (number, text) in enumerate(lines, 1):
        write(0.8, below - row * _LINE, number, size=10, color=FAULT, weight="bold", ha="right")
        write(0.95 if indented else 0.3, below - row * _LINE, _printable(text, len(text)), size=10)


def _printable(text: str, most: int) -> str:
    text = _NOT_IN_XML.sub(" ", text)
    return text if len(text) <= most else f"{text[: most - 1]}…"
