"""Landmark scaling (de Silva and Tenenbaum, 2004), which turns distances into positions.

A few landmarks are placed by classical scaling, and all other places by triangulation.
"""

import numpy as np

from depotwise_solver.arrays import Floats

_DIMENSIONS = 3


def triangulate(between: Floats, lengths: Floats) -> Floats:
    """A point for each column of `lengths`. Its rows, and both sides of `between`, are the landmarks."""
    means = (between**2).mean(axis=1, keepdims=True)
    centred = between**2 - means
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=0)) / 2)
    axes = np.flatnonzero(values > 1e-9 * values[-1])[-_DIMENSIONS:]
    points = np.zeros((lengths.shape[1], _DIMENSIONS))
    points[:, : len(axes)] = -(lengths**2 - means).T @ (vectors[:, axes] / np.sqrt(values[axes])) / 2
    return points
