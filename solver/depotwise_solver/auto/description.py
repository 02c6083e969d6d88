"""`auto` takes every problem, and has nothing to tune."""

from depotwise_solver.plans.description import Description, MethodParameters
from depotwise_solver.plans.scope import Feature, Scope

_SITE_RULES = {
    Feature.STATUSES,
    Feature.UNIT_COSTS,
    Feature.MIN_LOADS,
    Feature.MIN_DEPOTS,
    Feature.GROUPS,
    Feature.RADII,
    Feature.ALLOWED_DEPOTS,
    Feature.PERIODS,
}

DESCRIPTION = Description(
    name="auto",
    summary="The default: a race of location options, POPMUSIC, or both, chosen from the problem's shape.",
    scope=Scope(frozenset(Feature) - _SITE_RULES),
    parameters=MethodParameters,
    takes_start=True,
)
