"""`auto` takes every problem, and has nothing to tune."""

from depotwise_solver.plans.description import Description, MethodParameters
from depotwise_solver.plans.scope import Feature, Scope

DESCRIPTION = Description(
    name="auto",
    summary="The default: a race of location options, POPMUSIC, or both, chosen from the problem's shape.",
    scope=Scope(frozenset(Feature)),
    parameters=MethodParameters,
    takes_start=True,
)
