"""Kinds of problem that have methods of their own. Telling them apart takes neither numba nor SciPy."""

import numpy as np

from depotwise_solver.model.problem import Problem, has_site_rules, has_statuses, has_unrounded_lines


def has_forest_bound(problem: Problem) -> bool:
    """Whether the sites are the customers, all at one cost, and no way is shorter than the straight line."""
    return has_unrounded_lines(problem) and _has_one_price_everywhere(problem)


def has_depots_anywhere(problem: Problem) -> bool:
    """Whether every customer may host a depot on the same terms, as in the World LRP."""
    depots = problem.depots
    is_unlimited = np.isinf(depots.capacity).all() and np.isinf(depots.vehicles).all()
    same_hours = all((hours == hours[0]).all() for hours in (depots.opens, depots.closes))
    return (
        bool(is_unlimited and same_hours)
        and not has_site_rules(problem)
        and _has_one_price_everywhere(problem)
    )


def _has_one_price_everywhere(problem: Problem) -> bool:
    depots = problem.depots
    are_candidates = not depots.already_open.any() and not has_statuses(problem)
    return bool(problem.depots_at_customers and np.ptp(depots.opening_cost) == 0 and are_candidates)
