"""The entry points of `granular-annealing`. `granular.plan` has the outline, and `search` the search."""

from functools import partial

from depotwise_solver.published.granular.annealing.description import DESCRIPTION
from depotwise_solver.published.granular.plan import GranularPlan
from depotwise_solver.published.granular.warm_up import warm_up as warm_up

make_plan = partial(GranularPlan, DESCRIPTION)
