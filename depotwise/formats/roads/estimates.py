"""`--missing-pairs estimate`: fills a matrix's holes from the coordinates."""

import numpy as np

from depotwise.formats.roads.alignment import places_of
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.model.matrices import bands
from depotwise_solver.model.problem import Problem


def fill_holes(values: Floats, problem: Problem) -> float:
    """Give each missing pair its straight line, times the known pairs' ratio to theirs. Return that ratio."""
    if not problem.has_coordinates:
        raise InputError("--missing-pairs estimate needs the coordinates of the customers and the sites")
    # SciPy is slow to load, and most files are read without it.
    from depotwise_solver.travel.coordinates import CoordinatePlaces

    places = CoordinatePlaces.at(places_of(problem)[1], problem.metric)

    def lines(rows: slice) -> Floats:
        return places.take(np.arange(len(values))[rows]).matrix(places)

    by_road, straight = 0.0, 0.0
    for rows in bands(values):
        is_known = np.isfinite(values[rows])
        by_road, straight = (
            by_road + values[rows][is_known].sum(dtype=float),
            straight + lines(rows)[is_known].sum(),
        )
    if not (by_road and straight):
        raise InputError("no pair of two places is listed, so the missing ones cannot be estimated")
    for rows in bands(values):
        np.copyto(values[rows], by_road / straight * lines(rows), where=np.isinf(values[rows]))
    return by_road / straight
