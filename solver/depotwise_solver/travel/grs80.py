"""Positions on the GRS80 ellipsoid, as Alvim and Taillard (2013) define them for the World LRP."""

import numpy as np

from depotwise_solver.arrays import Floats

_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669438


def to_cartesian(coordinates: Floats) -> Floats:
    """Turn rows of (longitude, latitude) in degrees into rows of (x, y, z) in metres."""
    longitude, latitude = np.radians(coordinates[:, 0]), np.radians(coordinates[:, 1])
    sine = np.sin(latitude)
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    ring = radius * np.cos(latitude)
    points = np.empty((len(coordinates), 3))
    points[:, 0] = ring * np.cos(longitude)
    points[:, 1] = ring * np.sin(longitude)
    points[:, 2] = radius * (1 - _ECCENTRICITY_SQUARED) * sine
    return points
