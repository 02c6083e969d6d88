"""The sparse graph of Toth and Vigo (2003). Only moves that add edges of this graph are tried."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.kernels.compiling import step
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.kernels.moves import Move, added_edges, removed_edges
from depotwise_solver.published.granular.kernels.network import GranularNetwork, within_reach


class Graph(NamedTuple):
    has_edge: Flags
    """By pair of nodes."""
    starts: Ints
    neighbours: Ints
    """The customers joined to customer c are `neighbours[starts[c] : starts[c + 1]]`."""
    needs_all_edges: bool
    """Whether all the new edges of a move must be in the graph (chapters 2 and 3), or one (chapter 4)."""


def sparse_graph(
    network: GranularNetwork, best: RouteSet, sparsification: float, needs_all_edges: bool
) -> Graph:
    """The edges of the best routes, those below `sparsification` x their mean, and those at the depots."""
    count = len(network.demand)
    has_edge = np.ones(network.cost.shape, np.bool_)
    has_edge[:count, :count] = network.cost[:count, :count] < sparsification * mean_edge(network, best)
    has_edge[:count, count:] = within_reach(network)
    has_edge[count:, :count] = has_edge[:count, count:].T
    tails, heads = edges_of(best)
    has_edge[tails, heads] = has_edge[heads, tails] = True
    return _graph(has_edge, count, needs_all_edges)


def nearest_graph(network: GranularNetwork, neighbours: int) -> Graph:
    """The edges from each customer to its nearest ones, and to the depots."""
    count = len(network.demand)
    has_edge = np.ones(network.cost.shape, np.bool_)
    farther = np.argsort(network.cost[:count, :count], axis=1, kind="stable")[:, neighbours + 1 :]
    np.put_along_axis(has_edge[:count], farther, False, axis=1)
    return _graph(has_edge, count, needs_all_edges=False)


def _graph(has_edge: Flags, count: int, needs_all_edges: bool) -> Graph:
    np.fill_diagonal(has_edge[:count, :count], False)
    cells = np.flatnonzero(has_edge[:count, :count])
    return Graph(
        has_edge, np.searchsorted(cells, np.arange(count + 1) * count), cells % count, needs_all_edges
    )


def edges_of(routes: RouteSet) -> tuple[Ints, Ints]:
    """The two nodes of every edge. The routes must visit all customers."""
    visits, homes = routes.customers, routes.depots + len(routes.customers)
    previous = np.concatenate([visits[-1:], visits[:-1]])
    previous[routes.starts[:-1]] = homes
    return np.concatenate([previous, visits[routes.starts[1:] - 1]]), np.concatenate([visits, homes])


def mean_edge(network: GranularNetwork, routes: RouteSet) -> float:
    legs = network.cost[edges_of(routes)]
    return max(float(legs.sum() - network.route_cost * len(routes)) / len(legs), 0.0)


@step
def has_all_edges(graph: Graph, move: Move) -> bool:
    first, second, third, fourth = added_edges(move)
    return (
        graph.has_edge[second] and graph.has_edge[third] and graph.has_edge[fourth] and graph.has_edge[first]
    )


@step
def has_a_new_edge(graph: Graph, move: Move) -> bool:
    """An edge that the move removes and adds again, such as one at a depot, is not new."""
    for tail, head in added_edges(move):
        is_new = graph.has_edge[tail, head]
        for one, other in removed_edges(move):
            is_new &= not ((one == tail and other == head) or (one == head and other == tail))
        if is_new:
            return True
    return False
