"""Simulated annealing over the five moves: the search of GSA (section 3.3.2), and the first part of VRPH."""

import math
from typing import NamedTuple

from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.published.granular.kernels.graph import Graph, has_all_edges
from depotwise_solver.published.granular.kernels.moves import (
    KINDS,
    Anchor,
    cost_change,
    excess_change,
    leaving,
    make_move,
    propose,
)
from depotwise_solver.published.granular.kernels.network import GranularNetwork
from depotwise_solver.published.granular.kernels.penalties import Penalties, adapt, penalty, priced
from depotwise_solver.published.granular.kernels.tours import Snapshot, TourTable, is_usable, save_if_best

_MOST_DRAWS = 20
"""The most draws in search of one valid move. A small problem may have none."""
_DRAWS_PER_VARIANT = 16
"""So many draws share a kind of move and its directions, which lets the processor predict its branches."""
_HOPELESS = 16.0
"""A move that costs this many temperatures would be taken once in nine million times."""


class CoolingSchedule(NamedTuple):
    """The temperature starts at `temperature`, and is multiplied by `factor` every `period` iterations."""

    temperature: float
    factor: float
    period: int


@hot_kernel
def anneal(
    network: GranularNetwork,
    tours: TourTable,
    graph: Graph,
    penalties: Penalties,
    best: Snapshot,
    cooling: CoolingSchedule,
    iterations: tuple[int, int],
    rng: Rng,
) -> None:
    """Make a range of the iterations, each of which draws one move and takes or leaves it."""
    temperature, cools_at = 0.0, iterations[0]
    draws = variant = 0
    for iteration in range(iterations[0], iterations[1]):
        if iteration == cools_at:
            coolings = iteration // cooling.period
            temperature = cooling.temperature * cooling.factor ** float(coolings)
            cools_at = (coolings + 1) * cooling.period
        for _ in range(_MOST_DRAWS):
            if draws % _DRAWS_PER_VARIANT == 0:
                variant = below(rng, 4 * KINDS)
            customer, draws = below(rng, len(tours.route)), draws + 1
            kind, direction, side = variant >> 2, 1 - (variant & 2), 1 - 2 * (variant & 1)
            one, anchor = leaving(tours, kind, customer, direction), _draw(tours, graph, customer, side, rng)
            if one.length == 0 or not is_usable(tours, anchor.route):
                continue
            exists, move = propose(tours, kind, one, anchor)
            if not exists or (graph.needs_all_edges and not has_all_edges(graph, move)):
                continue
            change = cost_change(network, tours, move)
            if change - penalty(penalties, tours) <= _HOPELESS * temperature:
                change += priced(penalties, excess_change(network, tours, move, change))
                if _accepts(change, temperature, rng):
                    make_move(network, tours, move)
                    save_if_best(network, tours, best)
            break
        adapt(penalties, tours)


@step
def _draw(tours: TourTable, graph: Graph, customer: int, side: int, rng: Rng) -> Anchor:
    """A place next to a neighbour of the customer. The ends of all routes count as one more neighbour."""
    first, end = graph.starts[customer], graph.starts[customer + 1]
    index = first + below(rng, end - first + 1)
    if index < end:
        neighbour = graph.neighbours[index]
        return Anchor(tours.route[neighbour], tours.position[neighbour], side)
    route = below(rng, len(tours.size))
    return Anchor(route, 0 if side > 0 else tours.size[route] + 1, side)


@step
def _accepts(change: float, temperature: float, rng: Rng) -> bool:
    if change <= 0:
        return True
    return change < _HOPELESS * temperature and uniform(rng) < math.exp(-change / temperature)
