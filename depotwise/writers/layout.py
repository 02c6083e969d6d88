"""Lays the places out on a flat sheet, whose y grows downwards.

Longitudes and latitudes go through Web Mercator, on a globe 256 wide. Others are scaled to that width.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from depotwise.writers.placed import PlacedSolution
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.travel.problems import customer_places, site_places
from depotwise_solver.travel.streets import CREDIT, Streets

GLOBE = 256.0

_HIGHEST_LATITUDE = 85.0511
_LEAST_EMPTY_DEGREES = 60
_LEAST_EXTENT = GLOBE / 2**16
_MARGIN = 0.07


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def extent(self) -> float:
        return max(self.right - self.left, self.bottom - self.top)

    def grown(self, margin: float) -> "Box":
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)


@dataclass(frozen=True, eq=False)
class Layout:
    """Points on the sheet."""

    stops: Floats
    """In visiting order, and then the customers that no route visits."""
    depots: Floats
    sites: Floats
    """Every site, by its row in the problem."""
    closed: Ints
    """The rows of the sites that a map marks as not opened: none, if every customer is a site."""
    geographic: bool
    caption: str
    streets: Streets | None = None
    """On roads, the lines that the routes follow."""

    @property
    def box(self) -> Box:
        shown = [points for points in (self.stops, self.depots, self.sites[self.closed]) if len(points)]
        shown += [self.streets.bends] if self.streets else []
        low = np.min([points.min(axis=0) for points in shown], axis=0)
        high = np.max([points.max(axis=0) for points in shown], axis=0)
        box = Box(*low.tolist(), *high.tolist())
        return box.grown(max(_MARGIN * box.extent, _LEAST_EXTENT if self.geographic else 1.0))


def lay_out(placed: PlacedSolution) -> Layout:
    problem = placed.problem
    geographic = problem.geographic and problem.has_coordinates
    stops, sites = _on_globe(placed) if geographic else _in_plane(placed)
    every = np.arange(0 if problem.depots_at_customers else len(sites))
    caption = "" if problem.has_coordinates else "A sketch from the matrix: the places have no coordinates"
    if streets := placed.streets:
        bends = mercator(streets.bends)
        bends[:, 0] += GLOBE * np.round((stops[0, 0] - bends[:, 0]) / GLOBE)
        streets, caption = Streets(bends, streets.starts), CREDIT
    closed = np.setdiff1d(every, placed.open_sites)
    return Layout(stops, sites[placed.open_sites], sites, closed, geographic, caption, streets)


def mercator(degrees: Floats) -> Floats:
    north = np.deg2rad(degrees[:, 1].clip(-_HIGHEST_LATITUDE, _HIGHEST_LATITUDE))
    return GLOBE * np.column_stack([degrees[:, 0] / 360 + 0.5, 0.5 - np.arcsinh(np.tan(north)) / (2 * np.pi)])


def _on_globe(placed: PlacedSolution) -> tuple[Floats, Floats]:
    """Cut the globe where it is empty, and keep each stop on its depot's side of the cut."""
    stops = mercator(placed.problem.customers.coordinates[placed.customers])
    sites = mercator(placed.problem.depots.coordinates)
    west = _western_edge(np.concatenate([stops[:, 0], sites[:, 0]]))
    sites[sites[:, 0] < west, 0] += GLOBE
    homes = sites[placed.routes.depots, 0][placed.route_of_stop]
    visited, left_out = np.split(stops[:, 0], [len(homes)])
    visited += GLOBE * np.round((homes - visited) / GLOBE)
    left_out[left_out < west] += GLOBE
    return stops, sites


def _western_edge(xs: Floats) -> float:
    """The far side of the widest empty band of longitudes, or the date line if no band is wide."""
    degrees = np.flatnonzero(np.bincount((xs * 360 / GLOBE).astype(np.int64).clip(0, 359)))
    gaps = np.diff(degrees, prepend=degrees[-1] - 360)
    return degrees[gaps.argmax()] * GLOBE / 360 - 1e-9 if gaps.max() >= _LEAST_EMPTY_DEGREES else 0.0


def _in_plane(placed: PlacedSolution) -> tuple[Floats, Floats]:
    problem = placed.problem
    if problem.has_coordinates:
        points = np.concatenate([problem.customers.coordinates, problem.depots.coordinates])
    else:
        points = _flattened(np.concatenate([customer_places(problem).points, site_places(problem).points]))
    points = (points - points.min(axis=0)) * (1, -1) * (GLOBE / (np.ptp(points, axis=0).max() or 1))
    return points[placed.customers], points[len(problem.customers) :]


def _flattened(points: Floats) -> Floats:
    """Keep the two directions in which the points spread most."""
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, [-1, -2]]
