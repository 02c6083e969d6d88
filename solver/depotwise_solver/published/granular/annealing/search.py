"""One run of GSA (section 3.3.2)."""

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.published.granular.annealing.description import GsaParameters
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.improvement.search import GranularSearch
from depotwise_solver.published.granular.kernels.annealing import CoolingSchedule, anneal
from depotwise_solver.published.granular.kernels.tours import blank_snapshot, saved_routes
from depotwise_solver.published.granular.solution import CostedRoutes

_SLICE = 50
"""The iterations per customer between looks at the clock and at the graph."""


def improve(env: Environment, parameters: GsaParameters, start: CostedRoutes) -> GranularSearch:
    search, rng = GranularSearch(env, start), make_rng(int(env.rng.integers(2**63)))
    cooling = CoolingSchedule(
        float(parameters.first_temperature), parameters.cooling_factor, parameters.cooling_period
    )
    for part in search.iterations(env.iterations(min(_SLICE, parameters.widen_for))):
        record = blank_snapshot(env.customers, search.cost_to_beat)
        anneal(search.network, search.tours, search.graph, search.penalties, record, cooling, part, rng)
        if record.routes[0]:
            search.set_best(CostedRoutes(saved_routes(record), float(record.cost[0]), 0.0))
    return search
