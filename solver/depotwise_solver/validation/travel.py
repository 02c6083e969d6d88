"""Faults in how a problem measures travel."""

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted, figure
from depotwise_solver.model.matrices import bands
from depotwise_solver.model.problem import Problem, road_spots
from depotwise_solver.ranges import LARGEST_NUMBER
from depotwise_solver.roads.network import STRANDED
from depotwise_solver.validation.rows import Rows

_FACTORS = 1e-9, 1e9
_PLACES_NAMED = 20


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
    has_pace = any(each is not None for each in (problem.speed, problem.durations, problem.roads))
    if problem.clock_times and problem.has_times and not has_pace:
        raise InputError("the problem has times, so it needs a speed or a matrix of durations")
    for matrix, what in ((problem.distances, "distance"), (problem.durations, "duration")):
        if matrix is not None:
            _require_sound_cells(problem, matrix, what)


def places_off_roads(problem: Problem) -> tuple[dict[int, str], dict[int, str]]:
    """By row, the customers and the sites that no route can pass, with words that follow their names."""
    survey = problem.roads and problem.roads.survey
    if not survey or not survey.covers(spots := road_spots(problem)):
        raise InputError("the problem has places that were not looked up on its roads; pass it to `on_roads`")
    parts, count = survey.parts[survey.rows(spots)], len(problem.customers)
    own, of_sites = parts[:count], parts[count:]
    is_idle = (of_sites == STRANDED) | ((of_sites > 0) & ~np.isin(of_sites, own))
    # A site at a stranded customer, as under --anywhere, shares that customer's fate.
    is_idle[is_idle] = ~np.isin(spots[count:][is_idle], spots[:count])
    # Where the main roads lack a site because the sites are off them, the sites alone are to blame.
    has_main = problem.depots_at_customers or is_idle.any()
    is_lost = (own == STRANDED) | ~np.isin(own, np.append(of_sites, [0] * bool(has_main)))
    no_site = "is on roads that lead to no site and back; add a site there"
    customers, sites = (
        {row: survey.reasons.get(int(spots[first + row]), no_site) for row in np.flatnonzero(marked).tolist()}
        for first, marked in ((0, is_lost), (count, is_idle))
    )
    return customers, sites


def require_places_on_roads(problem: Problem, customers: Rows, depots: Rows) -> None:
    lost, idle = places_off_roads(problem)
    may_stay = np.isfinite(problem.customers.skip_cost) | problem.allow_unserved
    faults = [(depots, *each) for each in idle.items()]
    faults += [(customers, row, reason) for row, reason in lost.items() if not may_stay[row]]
    if faults:
        lines = [f"{rows.name('coordinates', row)} {reason}" for rows, row, reason in faults[:_PLACES_NAMED]]
        lines += [f"and {len(faults) - len(lines):,} more"] * (len(faults) > len(lines))
        remedy = "--skip-bad-rows leaves such places out"
        remedy += "" if idle else ", and --allow-unserved lists them as unserved"
        raise InputError(
            "\n  ".join([f"{counted(len(faults), 'place')} cannot be driven to and from:", *lines, remedy])
        )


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
