"""A solution that was read from a file, and so may break rules."""

from dataclasses import dataclass

from depotwise_solver.check.faults import Fault
from depotwise_solver.figures import counted
from depotwise_solver.model.solution import Solution


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LoadedSolution(Solution):
    """Routes from a file, with the rules that they break."""

    faults: tuple[Fault, ...] = ()
    abridged_faults: tuple[Fault, ...] = ()
    """The first few of each kind, and a sentence that counts the rest of that kind."""
    route_names: tuple[str, ...] = ()
    """What a planner's table calls the routes; empty if it only numbers them from 1."""


def faults_of(solution: Solution) -> tuple[Fault, ...]:
    return solution.faults if isinstance(solution, LoadedSolution) else ()


def verdict(solution: Solution) -> str:
    """The warning that every drawing and table of these routes carries; empty if they keep every rule."""
    faults = faults_of(solution)
    return f"Not a feasible plan: {counted(len(faults), 'fault')}" if faults else ""
