"""The scope and the parameters of `granular-tabu`. The defaults are those of the thesis's section 2.6.1."""

from pydantic import Field

from depotwise_solver.plans.description import Description
from depotwise_solver.published.granular.parameters import (
    LOCATION_SCOPE,
    MOST,
    LocationParameters,
    TabuParameters,
)


class HgtsParameters(TabuParameters, LocationParameters):
    perturb_after: float = Field(default=0.2, gt=0, le=MOST)
    """N pert: the iterations per customer without a new best solution, after which three routes change."""


DESCRIPTION = Description(
    name="granular-tabu",
    summary="Escobar (2013), 2-Phase HGTS: depots from the clusters of a giant tour, then a granular tabu "
    "search with three diversifications and a perturbation.",
    scope=LOCATION_SCOPE,
    parameters=HgtsParameters,
)
