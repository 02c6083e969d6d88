"""One run of GSA (section 3.3.2)."""

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.published.granular.annealing.description import Parameters
from depotwise_solver.published.granular.improvement.search import Search
from depotwise_solver.published.granular.job import Workshop
from depotwise_solver.published.granular.kernels.annealing import Cooling, anneal
from depotwise_solver.published.granular.kernels.tours import blank_snapshot, saved_routes
from depotwise_solver.published.granular.trial import Trial

_SLICE = 50
"""The iterations per customer between looks at the clock and at the graph."""


def improve(workshop: Workshop, parameters: Parameters, start: Trial) -> Search:
    search, rng = Search(workshop, start), make_rng(int(workshop.rng.integers(2**63)))
    cooling = Cooling(
        float(parameters.first_temperature), parameters.cooling_factor, parameters.cooling_period
    )
    for part in search.iterations(workshop.iterations(min(_SLICE, parameters.widen_for))):
        record = blank_snapshot(workshop.customers, search.cost_to_beat)
        anneal(search.network, search.tours, search.graph, search.penalties, record, cooling, part, rng)
        if record.routes[0]:
            search.set_best(Trial(saved_routes(record), float(record.cost[0]), 0.0))
    return search
