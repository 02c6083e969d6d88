"""The sets of kernels that a worker compiles as one, and those that a job needs.

A set is a whole method, under that method's name, or else a part of one, such as `auto/timed`. The
`warm_up` of a method in `_PARTS` takes parts. Jobs are stored with these names.
"""

from collections.abc import Callable, Iterable
from functools import partial

from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem, has_fleet_rules, has_site_rules
from depotwise_solver.model.shapes import has_depots_anywhere, has_forest_bound, is_searched_with_times
from depotwise_solver.plans.methods import METHODS, load_method

_SEARCHES = (
    "untimed",
    "timed",
    "untimed-rules",
    "timed-rules",
    "untimed-fleet",
    "timed-fleet",
    "timed-rules-fleet",
)


def _searches_with(variant: str, problem: Problem) -> bool:
    timing = "timed" if is_searched_with_times(problem) else "untimed"
    return variant == timing + "-rules" * has_site_rules(problem) + "-fleet" * has_fleet_rules(problem)


_PARTS: dict[str, dict[str, Callable[[Problem], bool]]] = {
    "auto": {
        **{variant: partial(_searches_with, variant) for variant in _SEARCHES},
        "location": lambda problem: not problem.depots.already_open.all(),
        "location-rules": lambda problem: has_site_rules(problem) and not problem.depots.already_open.all(),
        "sites": lambda problem: not has_depots_anywhere(problem),
        "bound": has_forest_bound,
    }
}
"""Each part, and whether a job on a problem may call it."""


def kernel_sets() -> list[str]:
    return [name for method in METHODS for name in _sets_of(method)]


def needed_kernels(method: str, problem: Problem) -> list[str]:
    """The sets that the tasks of a job may call."""
    if method not in _PARTS:
        return [method]
    return [f"{method}/{part}" for part, is_needed in _PARTS[method].items() if is_needed(problem)]


def named_kernels(names: Iterable[str]) -> list[str]:
    """The sets that these names stand for. A method's name stands for all of its sets."""
    sets = [each for name in names for each in _sets_of(name)]
    for name in sets:
        if name not in kernel_sets():
            choices = ", ".join(dict.fromkeys([*METHODS, *kernel_sets()]))
            raise InputError(f"there are no kernels named {name!r}; choose from {choices}")
    return sets


def method_and_parts(name: str) -> tuple[str, list[str]]:
    """A set's method, and the arguments for its `warm_up`."""
    method, *parts = name.split("/")
    return method, parts


def warm_up(name: str) -> None:
    """Compile a set, or load it from the cache."""
    method, parts = method_and_parts(name)
    load_method(method).warm_up(*parts)


def _sets_of(method: str) -> list[str]:
    return [f"{method}/{part}" for part in _PARTS[method]] if method in _PARTS else [method]
