"""Record-to-record travel, after Li, Golden and Wasil (2005): the second part of VRPH."""

import math

from depotwise_solver.kernels.compiling import hot_kernel
from depotwise_solver.published.granular.kernels.graph import Graph
from depotwise_solver.published.granular.kernels.moves import KINDS
from depotwise_solver.published.granular.kernels.network import GranularNetwork
from depotwise_solver.published.granular.kernels.penalties import Penalties, penalty
from depotwise_solver.published.granular.kernels.tabu import Criteria, TabuList, make_best_move
from depotwise_solver.published.granular.kernels.tours import Snapshot, TourTable, save_if_best


@hot_kernel
def sweep(
    network: GranularNetwork,
    tours: TourTable,
    graph: Graph,
    penalties: Penalties,
    memory: TabuList,
    best: Snapshot,
    threshold: float,
) -> int:
    """Make each customer's best move, if it gains or leaves the penalised cost below the threshold.

    Return the number of moves. No edge is tabu.
    """
    moves = 0
    for customer in range(len(tours.route)):
        ceiling = max(threshold - tours.cost[0] - penalty(penalties, tours), -network.least_gain)
        choice = Criteria((customer, customer + 1), (0, KINDS), 0, -1, -math.inf, 0.0, ceiling, ceiling)
        moves += make_best_move(network, tours, graph, penalties, memory, choice) < math.inf
        save_if_best(network, tours, best)
    return moves
