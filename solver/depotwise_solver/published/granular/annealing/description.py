"""The scope and the parameters of `granular-annealing`.

The defaults are those of section 3.4. It gives GSA no penalty weights, so those are from section 2.6.1.
"""

from pydantic import Field

from depotwise_solver.plans.description import Description
from depotwise_solver.published.granular.parameters import LOCATION_SCOPE, MOST, LocationParameters


class GsaParameters(LocationParameters):
    iterations: float = Field(default=6000, gt=0, le=MOST)
    """N stop: the moves that a run draws, per customer. --effort multiplies it."""
    wide_sparsification: float = Field(default=2.5, gt=0, le=MOST)
    """Beta n: like sparsification, while the graph is widened."""
    widen_after: float = Field(default=2000, gt=0, le=MOST)
    """N s: the iterations per customer without a new best solution, after which the graph widens."""
    widen_for: float = Field(default=1000, gt=0, le=MOST)
    """N r: the iterations per customer for which it stays wide."""
    first_temperature: float = Field(default=1000, gt=0)
    """T 0, in units of cost."""
    cooling_factor: float = Field(default=0.9, gt=0, lt=1)
    """Theta: multiplies the temperature."""
    cooling_period: int = Field(default=1200, ge=1, le=10**12)
    """N cool: the iterations between coolings, whatever the number of customers."""
    runs: int = Field(default=5, ge=1, le=1000)
    """The runs, of which the best wins, as in the thesis's tables. Here they share one construction."""


DESCRIPTION = Description(
    name="granular-annealing",
    summary="Escobar (2013), GSA: the construction of granular-tabu, then the best of five runs of simulated "
    "annealing on the sparse graph.",
    scope=LOCATION_SCOPE,
    parameters=GsaParameters,
)
