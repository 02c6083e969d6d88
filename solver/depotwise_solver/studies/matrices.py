"""Keeps a road matrix in memory once, however many scenarios have it."""

from collections.abc import Iterable

import numpy as np

from depotwise_solver.model.problem import MATRICES, Problem


def sharing_matrices(problem: Problem, others: Iterable[Problem]) -> Problem:
    """Return the problem, whose matrices are now the others' own arrays wherever they equal those."""
    for other in others:
        for name in MATRICES:
            own, theirs = getattr(problem, name), getattr(other, name)
            if own is not None and own is not theirs and np.array_equal(own, theirs):
                vars(problem)[name] = theirs
    return problem
