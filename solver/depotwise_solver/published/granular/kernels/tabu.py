"""The best move of a granular neighbourhood. An edge that a move removes is tabu: none may add it again."""

import math
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.granular.kernels.graph import Graph, has_a_new_edge, has_all_edges
from depotwise_solver.published.granular.kernels.moves import (
    SWAP,
    Anchor,
    Move,
    Substring,
    added_edges,
    cost_change,
    excess_change,
    leaving,
    make_move,
    propose,
    removed_edges,
)
from depotwise_solver.published.granular.kernels.network import GranularNetwork
from depotwise_solver.published.granular.kernels.penalties import Penalties, adapt, penalty, priced
from depotwise_solver.published.granular.kernels.tours import DEPOT_LOAD, DURATION, LOAD, TourTable, is_usable

_NOWHERE = Substring(0, 0, 0, 0, 0, 0, 0, 0)


class TabuList(NamedTuple):
    tabu_until: Ints
    """By pair of nodes, the first iteration at which that edge may be added."""
    routes: Ints
    positions: Ints
    sides: Ints
    """Working space, like the two before it: the anchors of one customer."""


class Criteria(NamedTuple):
    """Which moves count, and how they are ranked."""

    customers: tuple[int, int]
    kinds: tuple[int, int]
    """A range, like the customers."""
    iteration: int
    tenure: int
    aspiration: float
    """A move to a penalised cost below this is never tabu, and pays no surcharge."""
    surcharge: float
    """On a move to an infeasible solution."""
    ceiling: float
    """The move must change the penalised cost by less than this."""
    ceiling_within_route: float


def make_memory(network: GranularNetwork) -> TabuList:
    routes, positions, sides = np.zeros((3, 4 * len(network.cost)), np.int64)
    return TabuList(np.zeros(network.cost.shape, np.int64), routes, positions, sides)


@hot_kernel
def make_best_move(
    network: GranularNetwork,
    tours: TourTable,
    graph: Graph,
    penalties: Penalties,
    memory: TabuList,
    choice: Criteria,
) -> float:
    """Make an iteration. Return the change in the penalised cost, or infinity if there was no move."""
    change, move = _best_move(network, tours, graph, penalties, memory, choice)
    if change < math.inf:
        for tail, head in removed_edges(move):
            memory.tabu_until[tail, head] = choice.iteration + choice.tenure + 1
            memory.tabu_until[head, tail] = choice.iteration + choice.tenure + 1
        for tail, head in added_edges(move):
            memory.tabu_until[tail, head] = memory.tabu_until[head, tail] = 0
        make_move(network, tours, move)
    adapt(penalties, tours)
    return change


@step
def _best_move(
    network: GranularNetwork,
    tours: TourTable,
    graph: Graph,
    penalties: Penalties,
    memory: TabuList,
    choice: Criteria,
) -> tuple[float, Move]:
    best_rank, best_change, best = choice.ceiling, math.inf, Move(_NOWHERE, _NOWHERE)
    most_relief = penalty(penalties, tours)
    for customer in range(choice.customers[0], choice.customers[1]):
        anchors = _list_anchors(tours, graph, memory, customer)
        for variant in range(2 * choice.kinds[0], 2 * choice.kinds[1]):
            kind, direction = variant >> 1, 1 - 2 * (variant & 1)
            one = leaving(tours, kind, customer, direction)
            if one.length == 0 or (kind <= SWAP and direction < 0):
                continue
            for index in range(anchors):
                anchor = Anchor(memory.routes[index], memory.positions[index], memory.sides[index])
                exists, move = propose(tours, kind, one, anchor)
                if not exists or (graph.needs_all_edges and not has_all_edges(graph, move)):
                    continue
                cost = cost_change(network, tours, move)
                if cost - most_relief >= best_rank:
                    continue
                excess = excess_change(network, tours, move, cost)
                change = cost + priced(penalties, excess)
                if change >= best_rank or abs(cost) + abs(change) <= network.least_gain:
                    continue
                if anchor.route == one.route and change >= choice.ceiling_within_route:
                    continue
                aspires = tours.cost[0] + most_relief + change < choice.aspiration
                rank = change if aspires or _ends_feasible(tours, excess) else change + choice.surcharge
                is_free = aspires or not _is_tabu(memory, move, choice.iteration)
                if rank < best_rank and is_free and has_a_new_edge(graph, move):
                    best_rank, best_change, best = rank, change, move
    return best_change, best


@step
def _list_anchors(tours: TourTable, graph: Graph, memory: TabuList, customer: int) -> int:
    """List the places next to the customer's neighbours in the graph, and return their number."""
    count = 0
    for index in range(graph.starts[customer], graph.starts[customer + 1]):
        neighbour = graph.neighbours[index]
        position = tours.position[neighbour]
        count = _list_both_sides(memory, count, tours.route[neighbour], position, position)
    # A move whose edges are all in the graph is also found from one between customers, if it adds any.
    is_inside = 1 < tours.position[customer] < tours.size[tours.route[customer]]
    for route in range(len(tours.size)):
        if tours.size[route] > 0 and graph.needs_all_edges and is_inside:
            continue
        if is_usable(tours, route) and graph.has_edge[customer, tours.stops[route, 0]]:
            count = _list_both_sides(memory, count, route, 0, tours.size[route] + 1)
    return count


@step
def _list_both_sides(memory: TabuList, count: int, route: int, after: int, before: int) -> int:
    memory.routes[count], memory.positions[count], memory.sides[count] = route, after, 1
    memory.routes[count + 1], memory.positions[count + 1], memory.sides[count + 1] = route, before, -1
    return count + 2


@step
def _ends_feasible(tours: TourTable, change: tuple[float, float, float]) -> bool:
    excess = tours.excess[LOAD] + tours.excess[DURATION] + tours.excess[DEPOT_LOAD]
    return excess + change[LOAD] + change[DURATION] + change[DEPOT_LOAD] <= 1e-9 * excess


@step
def _is_tabu(memory: TabuList, move: Move, iteration: int) -> bool:
    until = 0
    for edge in added_edges(move):
        until = max(until, memory.tabu_until[edge])
    return until > iteration
