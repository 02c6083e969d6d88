"""The best cost against time, as the coordinates of a small SVG chart."""

import math
from typing import Any

import numpy as np

from depotwise.figures import amount, duration
from depotwise_solver.arrays import Floats

_WIDTH, _HEIGHT, _LEFT = 336, 96, 52
_MOST_POINTS = 200
_SCALES = ((1e12, " tn"), (1e9, " bn"), (1e6, " M"))


def cost_chart(history: Floats | None) -> dict[str, Any] | None:
    if history is None or not len(history):
        return None
    shown = history[np.unique(np.linspace(0, len(history) - 1, _MOST_POINTS).round().astype(np.int64))]
    seconds, costs = shown.T
    ticks, step = _ticks(costs.min(), costs.max())

    def height(cost: float) -> float:
        return round(_HEIGHT * (ticks[-1] - cost) / (ticks[-1] - ticks[0]), 1)

    points = [
        {
            "x": round(_LEFT + (_WIDTH - _LEFT) * at / (seconds[-1] or 1), 1),
            "y": height(cost),
            "label": f"{amount(cost)} after {duration(at)}",
        }
        for at, cost in shown.tolist()
    ]
    return {
        "width": _WIDTH,
        "height": _HEIGHT,
        "left": _LEFT,
        "costs": [(height(tick), _short(tick, step, ticks[-1])) for tick in ticks],
        "points": points,
        "path": "M{x} {y}".format(**points[0]) + "".join("H{x}V{y}".format(**point) for point in points[1:]),
        "end": duration(seconds[-1]),
        "caption": _caption(history),
    }


def _ticks(least: float, most: float) -> tuple[list[float], float]:
    """A few round costs that enclose the range, and the step between them."""
    rough = max(most - least, most / 1000) / 3 or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(least / step)
    return [step * n for n in range(first, max(math.ceil(most / step), first + 1) + 1)], step


def _short(cost: float, step: float, largest: float) -> str:
    scale, suffix = next((pair for pair in _SCALES if largest >= pair[0]), (1, ""))
    return f"{cost / scale:,.{max(0, -math.floor(math.log10(step / scale)))}f}{suffix}"


def _caption(history: Floats) -> str:
    (first_at, first), (best_at, best) = history[0], history[history[:, 1].argmin()]
    if best >= first:
        return f"The first solution recorded, after {duration(first_at)}, stayed the best."
    gain = (first - best) / (first or 1)
    return f"From {amount(first)} after {duration(first_at)}, down {gain:.2%} by {duration(best_at)}."
