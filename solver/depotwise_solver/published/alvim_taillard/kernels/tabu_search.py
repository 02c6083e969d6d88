"""The tabu search of Alvim and Taillard (2013), "POPMUSIC for the world location-routing problem".

Each iteration makes the best move that is allowed, even if it loses: the transfer of a customer to another
route, or the swap of two customers of different routes. Each goes to its cheapest position. A customer who
has moved may not move again for 0.5 t u^3 + 0.1 t iterations, where t counts the customers and u is uniform
in [0, 1), unless the move gives the best routes so far, or is a transfer that empties a route.

Routes keep their depots and the vehicle capacity. Depots have no capacity.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, uniform
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.shared.drafts import redraft
from depotwise_solver.published.shared.network import Network
from depotwise_solver.published.shared.tours import NONE, Tours, make_tours, rewrite

_PAIRS_PER_SLICE = 4_000_000
_KEPT_LEGS = 3
"""Insertions kept by customer and route. A swap removes two legs, so one of the three cheapest remains."""


class _TabuMemory(NamedTuple):
    saving: Floats
    """By customer, what its route gains by leaving it out."""
    detours: Floats
    legs: Ints
    """By route and customer, the cheapest insertions in order. Leg k follows the stop at position k."""
    tabu_until: Floats
    change: Floats
    """The cost of the current routes and of the best, each less that of the first."""
    best_stops: Ints
    best_size: Ints


class _Move(NamedTuple):
    """`customer` goes to `route`, and `partner`, unless that is NONE, comes from there in exchange."""

    change: float
    customer: int
    route: int
    partner: int


def tabu_search(
    network: Network, routes: RouteSet, iterations: int, rng: Rng, keep_going: Callable[[], bool]
) -> tuple[list[Ints], float]:
    """Return each route's customers in the best routes found, where some may be empty, and their gain."""
    tours, count, size = make_tours(network, routes), len(routes), len(network.demand)
    memory = _TabuMemory(
        saving=np.zeros(size),
        detours=np.zeros((count, size, _KEPT_LEGS)),
        legs=np.zeros((count, size, _KEPT_LEGS), np.int64),
        tabu_until=np.zeros(size),
        change=np.zeros(2),
        best_stops=tours.stops[:count].copy(),
        best_size=tours.size[:count].copy(),
    )
    per_slice = math.ceil(_PAIRS_PER_SLICE / size**2)
    for first in range(0, iterations, per_slice):
        if not keep_going():
            break
        _iterate(network, tours, memory, first, min(first + per_slice, iterations), rng)
    visits = [stops[1 : 1 + size] for stops, size in zip(memory.best_stops, memory.best_size, strict=True)]
    return visits, -float(memory.change[1])


@hot_kernel
def _iterate(network: Network, tours: Tours, memory: _TabuMemory, first: int, end: int, rng: Rng) -> None:
    for route in range(len(memory.best_size)):
        _cost_insertions(network, tours, memory, route)
    for iteration in range(first, end):
        move = _best_move(network, tours, memory, iteration)
        if move.customer == NONE:
            continue
        _make(network, tours, memory, move)
        _forbid(memory, move.customer, iteration, rng)
        if move.partner != NONE:
            _forbid(memory, move.partner, iteration, rng)
        memory.change[0] += move.change
        if memory.change[0] < memory.change[1] - network.least_gain:
            _keep(tours, memory)


@hot_kernel
def _best_move(network: Network, tours: Tours, memory: _TabuMemory, iteration: int) -> _Move:
    best = _Move(np.inf, NONE, NONE, NONE)
    record = memory.change[1] - memory.change[0] - network.least_gain
    for customer in range(len(network.demand)):
        home, demand = tours.route[customer], network.demand[customer]
        is_free = iteration >= memory.tabu_until[customer]
        for route in range(len(memory.best_size)):
            if route != home and tours.load[route] + demand <= network.vehicle_capacity:
                change = memory.detours[route, customer, 0] - memory.saving[customer]
                if change < best.change and (is_free or change < record or tours.size[home] == 1):
                    best = _Move(change, customer, route, NONE)
        for route in range(home):
            for partner in tours.stops[route, 1 : tours.size[route] + 1]:
                shift = demand - network.demand[partner]
                if max(tours.load[route] + shift, tours.load[home] - shift) > network.vehicle_capacity:
                    continue
                change = (
                    _insertion(network, tours, memory, customer, route, tours.position[partner])[0]
                    + _insertion(network, tours, memory, partner, home, tours.position[customer])[0]
                    - memory.saving[customer]
                    - memory.saving[partner]
                )
                if change < best.change and (
                    change < record or (is_free and iteration >= memory.tabu_until[partner])
                ):
                    best = _Move(change, customer, route, partner)
    return best


@step
def _insertion(
    network: Network, tours: Tours, memory: _TabuMemory, customer: int, route: int, vacated: int
) -> tuple[float, int]:
    """The least detour for a customer in a route that loses the stop at `vacated`, and its leg."""
    least = _detour(network, tours.stops[route, vacated - 1], customer, tours.stops[route, vacated + 1])
    for rank in range(_KEPT_LEGS):
        detour, leg = memory.detours[route, customer, rank], memory.legs[route, customer, rank]
        if detour >= least:
            break
        if leg != vacated and leg != vacated - 1:
            return detour, leg
    return least, vacated


@step
def _detour(network: Network, before: int, customer: int, after: int) -> float:
    return network.cost[before, customer] + network.cost[customer, after] - network.cost[before, after]


@step
def _make(network: Network, tours: Tours, memory: _TabuMemory, move: _Move) -> None:
    customer, route, partner, home = move.customer, move.route, move.partner, tours.route[move.customer]
    leg, home_leg = memory.legs[route, customer, 0], NONE
    if partner != NONE:
        leg = _insertion(network, tours, memory, customer, route, tours.position[partner])[1]
        home_leg = _insertion(network, tours, memory, partner, home, tours.position[customer])[1]
    _replace(network, tours, route, partner, customer, leg)
    _replace(network, tours, home, customer, partner, home_leg)
    _cost_insertions(network, tours, memory, route)
    _cost_insertions(network, tours, memory, home)


@hot_kernel
def _replace(network: Network, tours: Tours, route: int, leaving: int, coming: int, leg: int) -> None:
    """Take one customer out of a route, and put another on a leg. Either may be NONE, the leg with it."""
    stops = tours.stops[route, : tours.size[route] + 1]
    size = redraft(stops, tours.drafts[0], leaving, coming, leg)
    rewrite(network, tours, route, tours.drafts[0][:size])


@hot_kernel
def _cost_insertions(network: Network, tours: Tours, memory: _TabuMemory, route: int) -> None:
    """Cost each customer's removal from a route, or its insertions there."""
    stops = tours.stops[route]
    for customer in range(len(network.demand)):
        if tours.route[customer] == route:
            position = tours.position[customer]
            memory.saving[customer] = _detour(network, stops[position - 1], customer, stops[position + 1])
            continue
        detours, legs = memory.detours[route, customer], memory.legs[route, customer]
        for rank in range(_KEPT_LEGS):
            detours[rank] = np.inf
        for leg in range(tours.size[route] + 1):
            _rank_in(detours, legs, _detour(network, stops[leg], customer, stops[leg + 1]), leg)


@step
def _rank_in(detours: Floats, legs: Ints, detour: float, leg: int) -> None:
    rank = _KEPT_LEGS - 1
    if detour < detours[rank]:
        while rank > 0 and detour < detours[rank - 1]:
            detours[rank], legs[rank] = detours[rank - 1], legs[rank - 1]
            rank -= 1
        detours[rank], legs[rank] = detour, leg


@step
def _forbid(memory: _TabuMemory, customer: int, iteration: int, rng: Rng) -> None:
    customers = len(memory.tabu_until)
    memory.tabu_until[customer] = iteration + 1 + 0.5 * customers * uniform(rng) ** 3 + 0.1 * customers


@step
def _keep(tours: Tours, memory: _TabuMemory) -> None:
    memory.change[1] = memory.change[0]
    for route in range(len(memory.best_size)):
        memory.best_size[route] = tours.size[route]
        for position in range(1, tours.size[route] + 1):
            memory.best_stops[route, position] = tours.stops[route, position]
