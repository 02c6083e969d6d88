"""Takes customers out of their routes and puts them back: the third part of VRPH, in chapter 4."""

import math

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, below
from depotwise_solver.published.granular.kernels.graph import Graph
from depotwise_solver.published.granular.kernels.network import GranularNetwork, overtime
from depotwise_solver.published.granular.kernels.penalties import Penalties, adapt, penalty, priced
from depotwise_solver.published.granular.kernels.tours import (
    NONE,
    Snapshot,
    TourTable,
    above,
    add_up,
    is_usable,
    restore,
    rewrite,
    save,
    save_if_best,
)
from depotwise_solver.published.shared.drafts import redraft


@hot_kernel
def eject(
    network: GranularNetwork,
    tours: TourTable,
    graph: Graph,
    penalties: Penalties,
    best: Snapshot,
    undo: Snapshot,
    trials: int,
    rng: Rng,
) -> None:
    """Reinsert a random customer and its neighbours in a random order, and undo that if it loses."""
    ejected = tours.drafts[1]
    save(tours, undo)
    for _ in range(trials):
        before = tours.cost[0] + penalty(penalties, tours)
        ejected[0] = customer = below(rng, len(tours.route))
        first, count = graph.starts[customer], graph.starts[customer + 1] - graph.starts[customer]
        for index in range(1, count + 1):
            other = below(rng, index + 1)
            ejected[index] = ejected[other]
            ejected[other] = graph.neighbours[first + index - 1]
        reinsert(network, tours, penalties, ejected[: count + 1])
        if tours.cost[0] + penalty(penalties, tours) <= before:
            save(tours, undo)
            save_if_best(network, tours, best)
        else:
            restore(network, tours, undo)
        adapt(penalties, tours)


@hot_kernel
def reinsert(network: GranularNetwork, tours: TourTable, penalties: Penalties, customers: Ints) -> None:
    """Take the customers out, and put each in turn where the penalised cost grows least.

    Some route must be left, or some depot have a vehicle.
    """
    for turn in range(2 * len(customers)):
        customer = customers[turn % len(customers)]
        route, after = tours.route[customer], NONE
        if turn >= len(customers):
            add_up(network, tours)
            route, after = _cheapest_place(network, tours, penalties, customer)
        stops = tours.stops[route, : tours.size[route] + 1]
        size = redraft(stops, tours.drafts[0], customer, customer, after)
        rewrite(network, tours, route, tours.drafts[0][:size])
    add_up(network, tours)


@step
def _cheapest_place(
    network: GranularNetwork, tours: TourTable, penalties: Penalties, customer: int
) -> tuple[int, int]:
    """The route, and the position after which the customer goes."""
    least, demand = math.inf, network.demand[customer]
    best_route = best_after = NONE
    for route in range(len(tours.size)):
        if not is_usable(tours, route):
            continue
        detour, after = _least_detour(network, tours, route, customer)
        depot, time = tours.depot[route], detour + network.service_time[customer]
        excess = (
            min(above(tours.load[route] + demand, network.vehicle_capacity), demand),
            min(overtime(network, tours.duration[route] + time), time),
            min(above(tours.depot_load[depot] + demand, network.depot_capacity[depot]), demand),
        )
        opening = network.opening_cost[depot] if tours.depot_routes[depot] == 0 else 0.0
        change = detour + opening + priced(penalties, excess)
        if change < least:
            least, best_route, best_after = change, route, after
    return best_route, best_after


@step
def _least_detour(network: GranularNetwork, tours: TourTable, route: int, customer: int) -> tuple[float, int]:
    least, after, cost = math.inf, 0, network.cost
    for position in range(tours.size[route] + 1):
        tail, head = tours.stops[route, position], tours.stops[route, position + 1]
        detour = cost[customer, tail] + cost[customer, head] - cost[tail, head]
        if detour < least:
            least, after = detour, position
    return least, after
