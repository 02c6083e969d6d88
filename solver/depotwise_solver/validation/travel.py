"""Faults in how a problem measures travel."""

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.figures import figure
from depotwise_solver.model.matrices import bands
from depotwise_solver.model.problem import Problem
from depotwise_solver.ranges import LARGEST_NUMBER

_FACTORS = 1e-9, 1e9


def require_sound_travel(problem: Problem) -> None:
    if problem.distances is None and not problem.has_coordinates:
        raise InputError("customers and depots without coordinates need a matrix of distances")
    least, most = _FACTORS
    for factor, what in (
        (problem.cost_per_distance, "the cost per unit of distance"),
        (problem.detour_factor, "the detour factor"),
        (problem.speed, "the speed"),
    ):
        if factor is not None and not least <= factor <= most:
            raise InputError(f"{what} must be from {figure(least)} to {figure(most)}, not {figure(factor)}")
    if problem.clock_times and problem.has_times and problem.speed is None and problem.durations is None:
        raise InputError("the problem has times, so it needs a speed or a matrix of durations")
    for matrix, what in ((problem.distances, "distance"), (problem.durations, "duration")):
        if matrix is not None:
            _require_sound_cells(problem, matrix, what)


def _require_sound_cells(problem: Problem, matrix: Floats, what: str) -> None:
    for rows in bands(matrix):
        cells = matrix[rows]
        sound = ((cells >= 0) & (cells <= LARGEST_NUMBER)) | (cells == np.inf)
        if not sound.all():
            row, column = divmod(int(sound.argmin()), len(matrix))
            raise InputError(
                f"the {what} from {_name(problem, rows.start + row)} to {_name(problem, column)} "
                f"must be from 0 to {figure(LARGEST_NUMBER)}, not {figure(cells[row, column])}"
            )


def _name(problem: Problem, place: int) -> str:
    customers, depots = problem.customers.ids, problem.depots.ids
    return (
        f"customer {customers[place]}"
        if place < len(customers)
        else f"depot {depots[place - len(customers)]}"
    )
