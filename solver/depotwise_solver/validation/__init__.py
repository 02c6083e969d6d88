"""Refuses a problem that is malformed or provably infeasible, before any search."""

from depotwise_solver import ranges
from depotwise_solver.arrays import Floats, Ids
from depotwise_solver.errors import InputError
from depotwise_solver.figures import figure
from depotwise_solver.model.ids import SiteLists, rows_of
from depotwise_solver.model.problem import Metric, Problem
from depotwise_solver.ranges import LARGEST_NUMBER
from depotwise_solver.validation.feasibility import require_feasible
from depotwise_solver.validation.rows import Kind, Locate, Rows
from depotwise_solver.validation.sites import require_sound_sites
from depotwise_solver.validation.travel import require_places_on_roads, require_sound_travel
from depotwise_solver.validation.vehicles import require_sound_orders, require_sound_vehicles

__all__ = ["LARGEST_NUMBER", "Kind", "Locate", "validate", "validate_places"]


def validate(problem: Problem, locate: Locate | None = None) -> None:
    """Raise `InputError` for a malformed problem, and `InfeasibleError` for one that can have no solution."""
    customers, depots = (
        Rows("customer", problem.customers.ids, locate),
        Rows("depot", problem.depots.ids, locate),
    )
    if (table := problem.vehicles) is not None:
        require_sound_vehicles(problem, table, Rows("vehicle type", table.type, locate))
    _require_sound_limits(problem)
    customers.require_places(problem.customers.coordinates, problem.geographic, problem.customers.part)
    customers.require_amounts("demand", problem.customers.demand)
    customers.require_amounts("service_time", problem.customers.service_time)
    customers.require_windows(problem.customers.opens, problem.customers.closes, problem.clock_times)
    require_sound_orders(problem, customers)
    if depots.ids is not customers.ids or problem.depots.coordinates is not problem.customers.coordinates:
        depots.require_places(problem.depots.coordinates, problem.geographic)
    depots.require_amounts("opening_cost", problem.depots.opening_cost)
    depots.require_amounts("capacity", problem.depots.capacity, may_be_infinite=True)
    depots.require_counts("vehicles", problem.depots.vehicles)
    depots.require_windows(problem.depots.opens, problem.depots.closes, problem.clock_times)
    require_sound_travel(problem)
    if problem.roads is not None:
        require_places_on_roads(problem, customers, depots)
    if (homes := problem.vehicle_depots) is not None and len(strays := homes[rows_of(homes, depots.ids) < 0]):
        raise InputError(f"a vehicle has the depot {strays[0]}, which the problem does not have")
    lists = SiteLists.of(problem.customers.allowed_depots, depots.ids)
    require_sound_sites(problem, lists, customers, depots)
    require_feasible(problem, lists, customers, depots)


def validate_places(ids: Ids, coordinates: Floats, metric: Metric, locate: Locate | None = None) -> None:
    """The part of `validate` that must hold before anything is computed from customers' coordinates."""
    Rows("customer", ids, locate).require_places(coordinates, metric.on_globe)


def _require_sound_limits(problem: Problem) -> None:
    if not ranges.CAPACITY.holds(problem.vehicle_capacity):
        raise InputError(
            f"the vehicle capacity must be positive and finite, not {figure(problem.vehicle_capacity)}"
        )
    ranges.ROUTE_COST.require(problem.route_cost)
    ranges.MAX_DEPOTS.require(problem.max_depots)
    if not problem.max_duration > 0:
        raise InputError(f"the longest duration must be positive, not {figure(problem.max_duration)}")
