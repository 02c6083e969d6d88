"""The search itself: perturb under penalised costs, optimise under true costs, and keep the best routes."""

from collections.abc import Callable
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.iterative_filtering.kernels.cross_exchange import cross_exchange
from depotwise_solver.published.iterative_filtering.kernels.penalties import (
    BADNESS_ROTATION,
    Badness,
    EdgePenalties,
    make_penalties,
    penalise_worst_edge,
)
from depotwise_solver.published.iterative_filtering.kernels.relocation_chain import (
    Chains,
    make_chains,
    relocation_chain,
)
from depotwise_solver.published.shared.lin_kernighan import lin_kernighan
from depotwise_solver.published.shared.network import Network
from depotwise_solver.published.shared.tours import Tours, make_tours, rewrite, to_route_set, total_cost

_WORK_PER_SLICE = 20_000
_MOST_PENALTIES_PER_MOVE = 30


class Guidance(NamedTuple):
    moves_per_perturbation: int
    penalty_weight: float
    longest_chain: int


class _Agenda(NamedTuple):
    """When each customer and route was last optimised. It is due again once its route has changed since."""

    order: Ints
    examined_at: Ints
    """By customer."""
    reordered_at: Ints
    """By route."""


def guided_search(
    network: Network,
    routes: RouteSet,
    guidance: Guidance,
    iterations: int | None,
    rng: np.random.Generator,
    has_time: Callable[[], bool],
) -> RouteSet:
    """Optimise feasible routes, then perturb and optimise them `iterations` times (None: while time lasts).

    Return the best routes seen. Chance decides only the order in which customers are examined.
    """
    tours = make_tours(network, routes)
    chains = make_chains(guidance.longest_chain)
    penalties = make_penalties(network, tours, guidance.penalty_weight)
    guided = network._replace(cost=network.cost.copy())
    agenda = _Agenda(rng.permutation(len(tours.route)), np.zeros_like(tours.route), np.zeros_like(tours.size))
    best, best_cost = routes, total_cost(network, tours)
    for iteration in islice(count(), None if iterations is None else iterations + 1):
        if not has_time():
            break
        if iteration > 0:
            penalties.rated_at.fill(0)
            badness = BADNESS_ROTATION[(iteration - 1) % len(BADNESS_ROTATION)]
            _perturb(guided, tours, chains, penalties, badness, guidance.moves_per_perturbation)
            rng.shuffle(agenda.order)
        while not _optimise(network, tours, chains, agenda) and has_time():
            pass
        if (cost := total_cost(network, tours)) < best_cost - network.least_gain:
            best, best_cost = to_route_set(tours), cost
    return best


@hot_kernel
def _perturb(
    guided: Network, tours: Tours, chains: Chains, penalties: EdgePenalties, badness: Badness, moves: int
) -> None:
    """Penalise edges and try to remove them, until `moves` are made or the routes prove immovable."""
    for _ in range(moves * _MOST_PENALTIES_PER_MOVE):
        tail, head = penalise_worst_edge(guided, tours, penalties, badness)
        for node, side in ((tail, 1), (head, -1)):
            if node < len(tours.route) and (
                cross_exchange(guided, tours, node, side) > 0
                or relocation_chain(guided, tours, chains, node) > 0
            ):
                moves -= 1
                break
        if moves == 0:
            return


@hot_kernel
def _optimise(network: Network, tours: Tours, chains: Chains, agenda: _Agenda) -> bool:
    """Apply the moves to changed routes, for one slice of work. Return whether none is left."""
    work = _reorder_changed_routes(network, tours, agenda)
    while True:
        work_before = work
        for customer in agenda.order:
            route = tours.route[customer]
            if agenda.examined_at[customer] < tours.changed_at[route]:
                agenda.examined_at[customer] = tours.clock[0]
                work += tours.size[route]
                if _improve_at(network, tours, chains, customer):
                    work += _reorder_changed_routes(network, tours, agenda)
                if work > _WORK_PER_SLICE:
                    return False
        if work == work_before:
            return True


@step
def _improve_at(network: Network, tours: Tours, chains: Chains, customer: int) -> bool:
    for side in (1, -1):
        if cross_exchange(network, tours, customer, side) > 0:
            return True
    return relocation_chain(network, tours, chains, customer) > 0


@step
def _reorder_changed_routes(network: Network, tours: Tours, agenda: _Agenda) -> int:
    """Apply Lin-Kernighan to each changed route, and return a measure of the work."""
    work = 0
    for route in range(len(tours.size)):
        if agenda.reordered_at[route] < tours.changed_at[route]:
            nodes = tours.size[route] + 1
            tour = tours.stops[route][:nodes]
            if lin_kernighan(network.cost, tour, tours.drafts[0][:nodes], network.least_gain) > 0:
                rewrite(network, tours, route, tour[1:])
            agenda.reordered_at[route] = tours.clock[0]
            work += nodes * nodes // 8
    return work
