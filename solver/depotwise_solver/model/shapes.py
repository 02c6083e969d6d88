"""Kinds of problem that have methods of their own. Telling them apart takes neither numba nor SciPy."""

import numpy as np

from depotwise_solver.model import columns
from depotwise_solver.model.problem import (
    Problem,
    has_allowed_depots,
    has_fleet_rules,
    has_groups,
    has_min_depots,
    has_min_loads,
    has_site_rules,
    has_statuses,
    has_unit_costs,
    has_unrounded_lines,
)


def is_searched_with_times(problem: Problem) -> bool:
    """Times rule out forbidden pairs too. With rules for both fleets and sites, they save a variant."""
    return (
        problem.has_times
        or problem.has_forbidden_pairs
        or (has_fleet_rules(problem) and has_site_rules(problem))
    )


def has_forest_bound(problem: Problem) -> bool:
    """Whether the sites are the customers, all at one cost, and no way is shorter than the straight line."""
    return (
        has_unrounded_lines(problem) and _has_one_price_everywhere(problem) and not has_fleet_rules(problem)
    )


def has_depots_anywhere(problem: Problem) -> bool:
    """Whether every customer may host a depot on the same terms, as in the World LRP."""
    depots = problem.depots
    is_unlimited = np.isinf(depots.capacity).all() and np.isinf(depots.vehicles).all()
    is_unlimited &= problem.vehicles is None or (problem.vehicles.depot == "").all()
    same_hours = all((hours == hours[0]).all() for hours in (depots.opens, depots.closes))
    return (
        bool(is_unlimited and same_hours)
        and _has_one_radius_at_most(problem)
        and _has_one_price_everywhere(problem)
    )


def _has_one_radius_at_most(problem: Problem) -> bool:
    """Whether there is no other rule for sites than one radius for all."""
    others = has_unit_costs, has_min_loads, has_min_depots, has_groups, has_allowed_depots
    radius = columns.distinct(problem.depots.radius)
    return bool((radius == radius[0]).all()) and not any(has(problem) for has in others)


def _has_one_price_everywhere(problem: Problem) -> bool:
    depots = problem.depots
    are_candidates = not depots.already_open.any() and not has_statuses(problem)
    return bool(problem.depots_at_customers and np.ptp(depots.opening_cost) == 0 and are_candidates)
