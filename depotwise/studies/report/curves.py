"""The chart of a sweep: cost against the swept option."""

import math
from dataclasses import dataclass

from depotwise.figures import amount
from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.studies.report import words
from depotwise.studies.report.networks import round_step
from depotwise_solver.figures import counted, figure

WIDTH, HEIGHT = 400, 240
_RIGHT, _TOP, _BOTTOM = 388, 22, 196
_LETTER_WIDTH = 6.6
_LEAST_SPAN = 0.02
"""Of the cost. A narrower axis would make a slope of mere noise."""


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    noise: float
    """How far the whisker reaches either way."""
    title: str
    depots: int
    kind: str
    """`least`, `tied` with that, or neither."""


@dataclass(frozen=True)
class Curve:
    """In the coordinates of the picture."""

    title: str
    axis: str
    left: float
    points: list[Point]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    gaps: list[float]
    """Where a step has no solution."""
    baseline: float | None
    counts_depots: bool
    caption: str


def curves_of(comparison: Comparison) -> list[Curve]:
    sweeps: dict[tuple[str, str], list[ScenarioResult]] = {}
    for scenario in comparison.scenarios:
        if scenario.definition.sweep:
            sweeps.setdefault((scenario.definition.sweep, scenario.definition.swept), []).append(scenario)
    return [
        _curve(comparison, *key, steps)
        for key, steps in sweeps.items()
        if any(each.solution for each in steps)
    ]


def _curve(comparison: Comparison, title: str, option: str, steps: list[ScenarioResult]) -> Curve:
    by_value = dict(
        sorted(((each.definition.options[option], each) for each in steps), key=lambda pair: pair[0])
    )
    solved = {value: each.solution for value, each in by_value.items() if each.solution}
    least, base = words.best_of(by_value[value] for value in solved), comparison.scenarios[0].cost
    assert least is not None
    ends = [each.cost + side * (each.noise or 0) for each in solved.values() for side in (-1, 1)]
    ticks = _ticks(min(*ends, base or math.inf), max(*ends, base or 0))
    labels = [amount(tick) for tick in ticks]
    left = 10 + _LETTER_WIDTH * max(map(len, labels))
    scale, (first, *_), last = (_BOTTOM - _TOP) / (ticks[-1] - ticks[0]), by_value, max(by_value)

    def x(value: float) -> float:
        return round(
            left + 16 + (_RIGHT - left - 32) * ((value - first) / (last - first) if last > first else 0.5), 1
        )

    def y(cost: float) -> float:
        return round(_BOTTOM - (cost - ticks[0]) * scale, 1)

    tied = [
        each.name for each in steps if each is not least and comparison.within_noise(each.name, least.name)
    ]
    points = [
        Point(
            x(value),
            y(solution.cost),
            round((solution.noise or 0) * scale, 1),
            f"{by_value[value].name}: {amount(solution.cost)}, {counted(len(solution.depots), 'depot')}",
            len(solution.depots),
            "least" if by_value[value] is least else "tied" if by_value[value].name in tied else "",
        )
        for value, solution in solved.items()
    ]
    unsolved = [each.name for each in steps if each.solution is None]
    remarks = (
        ("Cheapest", [least.name]),
        ("Within its noise", tied),
        ("More customers left out", [each.name for each in steps if each.left_out > least.left_out]),
        ("No solution", unsolved),
    )
    return Curve(
        title=title,
        axis="number of depots" if option == "depot_count" else option.replace("_", " "),
        left=left,
        points=points,
        x_ticks=_spaced([(x(value), figure(value)) for value in by_value]),
        y_ticks=list(zip(map(y, ticks), labels, strict=True)),
        gaps=[x(value) for value in by_value if value not in solved],
        baseline=y(base) if base else None,
        counts_depots=option != "depot_count",
        caption=" ".join(f"{what}: {'; '.join(names)}." for what, names in remarks if names),
    )


def _ticks(low: float, high: float) -> list[float]:
    margin = max(_LEAST_SPAN * high - (high - low), 0) / 2 or (high == low)
    low, high = max(low - margin, 0), high + margin
    step = round_step(high - low, 5)
    return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _spaced(ticks: list[tuple[float, str]]) -> list[tuple[float, str]]:
    """Leave out the labels that would touch the one before."""
    kept = ticks[:1]
    for at, label in ticks[1:]:
        if at - kept[-1][0] >= _LETTER_WIDTH * (len(label) + len(kept[-1][1]) + 2) / 2:
            kept.append((at, label))
    return kept
