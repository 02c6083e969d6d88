"""The roads that a problem is driven on, and what is known of its places there."""

from dataclasses import dataclass, field

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.errors import DepotwiseError
from depotwise_solver.packing import stored

STRANDED = -1
"""The part of a place that no route can pass."""
_STEPS_PER_DEGREE, _LATITUDE_BITS = 10**6, 32
_ORIGIN = np.array([180, 90]) * _STEPS_PER_DEGREE


class RoadsError(DepotwiseError):
    """The routing engine or its server has failed. The problem itself may be sound."""


def spots_at(coordinates: Floats) -> Ints:
    """A spot is a (longitude, latitude) in one whole number, as exact as OSRM: to about 10 cm."""
    steps = np.rint(coordinates * _STEPS_PER_DEGREE).astype(np.int64) + _ORIGIN
    return steps[..., 0] << _LATITUDE_BITS | steps[..., 1]


def coordinates_of(spots: Ints) -> Floats:
    return (np.stack(np.divmod(spots, 2**_LATITUDE_BITS), axis=-1) - _ORIGIN) / _STEPS_PER_DEGREE


@stored("roads.survey")
@dataclass(frozen=True, eq=False)
class Survey:
    """What one visit to each place has shown. It takes O(n) queries and memory."""

    spots: Ints
    """Sorted. The next two arrays are by spot."""
    points: Floats
    """Positions whose straight lines are about the kilometres by road."""
    parts: Ints
    """Vehicles drive to and fro within a part. The largest is 0."""
    minutes_per_km: float
    longest_minutes: float
    """No leg within a part takes longer."""
    reasons: dict[int, str] = field(default_factory=dict)
    """Why each spot outside part 0 is so, in words that follow "customer 7"."""

    def rows(self, spots: Ints) -> Ints:
        return np.searchsorted(self.spots, spots)

    def covers(self, spots: Ints) -> bool:
        return bool((self.spots.take(self.rows(spots), mode="clip") == spots).all())


def are_apart(origins: Ints, ends: Ints, origin_parts: Ints, end_parts: Ints) -> Flags:
    """Whether no route may drive from one spot to the other. The arrays broadcast."""
    return ((origin_parts != end_parts) | (origin_parts == STRANDED)) & (origins != ends)


@stored("roads")
@dataclass(frozen=True)
class Roads:
    """A prepared graph or a server. Two that are equal give the same answers."""

    name: str
    """The extract's file name, or the server's host."""
    profile: str
    graph: str = ""
    """The digest of the graph's files, by which every machine finds it."""
    url: str = ""
    edition: str = ""
    """The digest of some of a server's answers, so that none is remembered once its map has changed."""
    anchor: int | None = None
    """A spot on the main roads, which is part of every query.

    OSRM puts a place on a cut-off fragment of road only if all places of the query lie there. Without the
    anchor, a leg would thus depend on what else is asked.
    """
    survey: Survey | None = field(default=None, compare=False)
