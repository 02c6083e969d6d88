"""The table of methods. A method's module is imported only when needed, because numba is slow to load.

A new method is a folder with the modules `method` and `description`, and a line in the table.
"""

from importlib import import_module
from typing import Protocol, TypeVar, cast

from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.description import Description, MethodParameters
from depotwise_solver.plans.protocol import Plan
from depotwise_solver.plans.settings import Settings

METHODS = {
    "auto": "depotwise_solver.auto.method",
    "grasp-relinking": "depotwise_solver.published.grasp_relinking.method",
    "iterative-filtering": "depotwise_solver.published.iterative_filtering.method",
    "alvim-taillard": "depotwise_solver.published.alvim_taillard.method",
    "popmusic-memetic": "depotwise_solver.published.popmusic_memetic.method",
    "granular-tabu": "depotwise_solver.published.granular.tabu.method",
    "granular-vns": "depotwise_solver.published.granular.vns.method",
    "granular-annealing": "depotwise_solver.published.granular.annealing.method",
    "granular-tabu-mdvrp": "depotwise_solver.published.granular.tabu_mdvrp.method",
}

P = TypeVar("P", bound=MethodParameters)


class Method(Protocol):
    """What a method's module provides."""

    def make_plan(self, problem: Problem, settings: Settings) -> Plan:
        """Return the plan. It refuses only what `accept` does, which is the test at submission."""

    def warm_up(self) -> None:
        """Compile every kernel that the method's tasks call, or load it from the cache."""


def load_method(name: str) -> Method:
    """Import a method, which also lets `unpack` read its states, tasks and results."""
    return cast(Method, import_module(_module_of(name)))


def describe_method(name: str) -> Description[MethodParameters]:
    folder = _module_of(name).rpartition(".")[0]
    return import_module(f"{folder}.description").DESCRIPTION


def accept(method: Description[P], problem: Problem, settings: Settings) -> P:
    """Return the job's parameters, or raise `InputError` if the method cannot take them or the problem."""
    parameters = method.parameters_with(settings.parameters)
    if objections := method.scope.objections(problem):
        able = [name for name in METHODS if not describe_method(name).scope.objections(problem)]
        raise InputError(
            f"{method.name} cannot solve a problem with {', or with '.join(objections)}; "
            f"use the method {' or '.join(able)}"
        )
    return parameters


def _module_of(name: str) -> str:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
