"""TSPLIB's functions from two nodes' coordinates to a weight (Reinelt, 1991), and those that LKH adds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from depotwise.formats.files import limits
from depotwise.formats.options import Options
from depotwise.formats.report import warn
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Metric

_PAIRS_SAMPLED = 500_000


def _straight(here: Floats, there: Floats) -> Floats:
    return np.sqrt(np.square(here[0] - there[:, 0]) + np.square(here[1] - there[:, 1]))


def _over_the_globe(here: Floats, there: Floats) -> Floats:
    """Kilometres between (latitude, longitude) pairs in which 48.30 is 48°30', with TSPLIB's constants."""
    start, ends = (3.141592 / 180 * (np.trunc(p) + np.modf(p)[0] * 5 / 3) for p in (here, there))
    across = np.cos(start[1] - ends[:, 1])
    cosine = (1 + across) * np.cos(start[0] - ends[:, 0]) - (1 - across) * np.cos(start[0] + ends[:, 0])
    return 6378.388 * np.arccos(np.clip(cosine / 2, -1, 1))


def _nearest(lengths: Floats) -> Floats:
    return np.floor(lengths + 0.5)


def _up(lengths: Floats) -> Floats:
    return np.abs(np.ceil(lengths - 1e-9))


FUNCTIONS: dict[str, tuple[Callable[[Floats, Floats], Floats], Callable[[Floats], Floats]]] = {
    "EUC_2D": (_straight, _nearest),
    "EXACT_2D": (_straight, lambda lengths: lengths),
    "CEIL_2D": (_straight, _up),
    "FLOOR_2D": (_straight, lambda lengths: np.floor(lengths + 1e-9)),
    "MAN_2D": (lambda here, there: np.abs(here - there).sum(axis=1), _nearest),
    "MAX_2D": (lambda here, there: np.abs(here - there).max(axis=1), _nearest),
    "ATT": (lambda here, there: _straight(here, there) / np.sqrt(10), _up),
    "GEO": (_over_the_globe, lambda lengths: np.floor(lengths + 1)),
}
"""For each EDGE_WEIGHT_TYPE, the lengths from one point to many, and their rounding."""
_METRICS = {
    ("EUC_2D", 1): Metric.NEAREST_INTEGER,
    ("EUC_2D", 1000): Metric.THOUSANDTHS,
    ("FLOOR_2D", 10): Metric.TENTHS_DOWN,
}


@dataclass(frozen=True)
class WeightFunction:
    """One of `FUNCTIONS`, which rounds to multiples of 1 / `scale`."""

    name: str
    scale: int = 1

    def travel(self, points: Floats, options: Options) -> dict[str, Any]:
        """A problem's metric, and a matrix between the points if no metric is this function."""
        is_straight = FUNCTIONS[self.name][0] is _straight
        # Validation names a coordinate that is not finite, and the options apply their own rounding.
        is_sound = (np.abs(points) < 1e150).all()
        if self.name == "EXACT_2D" or not is_sound or (is_straight and options.rounding is not None):
            return {"metric": Metric.EUCLIDEAN}
        self._warn_of_lost_legs(points, "--rounding none" if is_straight else "a line `SCALE : 1000`")
        if metric := _METRICS.get((self.name, self.scale)):
            return {"metric": metric}
        if len(points) > limits.MATRIX_PLACES:
            raise InputError(
                f"{self.name} distances need a matrix, which has a limit of {limits.MATRIX_PLACES:,} places"
                + "; choose a rounding with --rounding" * is_straight
            )
        if self.name == "GEO" and (np.abs(points) % 1 > 0.605).any():
            warn("GEO reads 48.30 as 48°30', but the file has over 60 minutes; are they decimal degrees?")
        matrix = np.empty((len(points), len(points)))
        for row, point in enumerate(points):
            matrix[row] = self._rounded(FUNCTIONS[self.name][0](point, points))
        np.fill_diagonal(matrix, 0)
        return {"metric": Metric.MATRIX, "distances": matrix}

    def _rounded(self, lengths: Floats) -> Floats:
        return FUNCTIONS[self.name][1](self.scale * lengths) / self.scale

    def _warn_of_lost_legs(self, points: Floats, remedy: str) -> None:
        """Warn if, for over a tenth of a sample of places, the leg to the nearest other rounds to 0."""
        if np.array_equal(points, np.floor(points)):
            return
        count = min(len(points), max(_PAIRS_SAMPLED // len(points), 20), 200)
        sample = points[np.linspace(0, len(points) - 1, count).astype(int)]
        # Only a leg shorter than 1 can round to 0.
        x = points[:, 0].copy()
        rows = (FUNCTIONS[self.name][0](at, points[(x > at[0] - 1) & (x < at[0] + 1)]) for at in sample)
        nearest = np.array([row.min(initial=np.inf, where=row > 0) for row in rows])
        if 10 * len(lost := nearest[self._rounded(nearest) == 0]) > count:
            warn(
                f"rounding wipes out the short legs: for {len(lost) / count:.0%} of the places, the leg to "
                f"the nearest other costs 0, though it is up to {lost.max():.3g} long; give {remedy}"
            )
