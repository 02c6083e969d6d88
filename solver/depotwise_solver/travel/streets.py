"""The streets that routes follow, for maps."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.roads.graphs import engine_of, without_survey
from depotwise_solver.roads.network import Roads, are_apart, coordinates_of, spots_at

CREDIT = "Roads: © OpenStreetMap contributors (ODbL)"
PIECES = 3
"""Of a route: the way out, the way from its first stop to its last, and the way home."""
_MOST_STOPS_IN_FULL = 5000
"""With more, OSRM simplifies each piece for a map on which that piece fills the screen."""


class Streets(NamedTuple):
    bends: Floats
    """(longitude, latitude)"""
    starts: Ints
    """Piece p of all routes' pieces has the bends from `starts[p]` up to `starts[p + 1]`."""

    def of_route(self, route: int) -> Floats:
        """From the depot and back, with no bend twice in a row."""
        bends = self.bends[self.starts[PIECES * route] : self.starts[PIECES * (route + 1)]]
        is_new = np.append(True, np.diff(bends, axis=0).any(axis=1))
        return bends[is_new] if is_new.sum() > 1 else bends[:2]


def streets_of(problem: Problem, routes: RouteSet) -> Streets | None:
    """None unless the problem is on roads. A piece with a leg that cannot be driven is drawn straight."""
    if problem.roads is None or (survey := problem.roads.survey) is None or len(routes) == 0:
        return None
    homes, stops = problem.depots.coordinates[routes.depots], problem.customers.coordinates[routes.customers]
    edges = np.repeat(routes.starts, 2)[1:-1]
    spots = spots_at(np.insert(stops, edges, homes.repeat(2, axis=0), axis=0))
    parts = survey.parts[survey.rows(spots)]
    is_apart = are_apart(spots[:-1], spots[1:], parts[:-1], parts[1:])
    sizes = routes.sizes.astype(np.int64) + 2
    return _drawn(without_survey(problem.roads), spots.tobytes(), is_apart.tobytes(), sizes.tobytes())


@lru_cache(maxsize=1)
def _drawn(roads: Roads, visits: bytes, breaks: bytes, sizes: bytes) -> Streets:
    """Several outputs of one solution ask for the same streets."""
    spots, is_apart = np.frombuffer(visits, np.int64), np.frombuffer(breaks, np.bool_)
    bounds = [
        piece
        for home, end in pairwise([0, *np.frombuffer(sizes, np.int64).cumsum().tolist()])
        for piece in pairwise([home, home + 1, max(end - 2, home + 1), end - 1])
    ]
    lines = [coordinates_of(spots[first : last + 1]) for first, last in bounds]
    driven = [
        at for at, (first, last) in enumerate(bounds) if last > first and not is_apart[first:last].any()
    ]
    ways = (spots[bounds[at][0] : bounds[at][1] + 1] for at in driven)
    for at, line in zip(driven, engine_of(roads).lines(ways, len(spots) > _MOST_STOPS_IN_FULL), strict=True):
        lines[at] = np.concatenate([lines[at][:1], line, lines[at][-1:]])
    return Streets(np.concatenate(lines), np.cumsum([0, *map(len, lines)]))
