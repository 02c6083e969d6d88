import math

import numpy as np
import pytest

from depotwise_solver.check import evaluate
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Metric
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.vehicles import first_numbers

CAPACITIES = "CAPACITY_SECTION\n1 5\n2 5\n3 9\n4 5\n"
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2\n"


def instance(rest, kind="HFVRP", demands="1 0\n2 4\n3 4\n4 1", depots="1"):
    """The rest starts on line 14."""
    return (
        f"TYPE: {kind}\nEDGE_WEIGHT_TYPE: EUC_2D\nDIMENSION: 4\nNODE_COORD_SECTION\n"
        f"1 0 0\n2 3 4\n3 6 8\n4 1 1\nDEMAND_SECTION\n{demands}\n{rest}DEPOT_SECTION\n{depots}\nEOF\n"
    )


def test_each_run_of_equal_vehicles_is_a_type_that_keeps_their_numbers(read_content):
    costs = "VEHICLES_FIXED_COST: 7\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n4 1\n3 2\n2 1\n1 1\n"
    problem = read_content(instance(CAPACITIES + costs))
    table = problem.vehicles
    assert (table.type.tolist(), table.count.tolist()) == (["T1", "T2", "T3"], [2, 1, 1])
    assert first_numbers(table).tolist() == [1, 3, 4]
    routes = RouteSet.from_sizes(np.array([0]), np.array([3]), np.array([2, 0, 1]))
    found = evaluate(problem, routes.driven_by(np.array([1]), np.array([False])))
    assert (found.cost, found.faults) == (pytest.approx(7 + 2 * (2**0.5 + 13**0.5 + 15)), ())


@pytest.mark.parametrize(
    ("kind", "metric"),
    [
        ("HFVRP", Metric.EUCLIDEAN),
        ("SDVRPTW", Metric.EUCLIDEAN),
        ("PCVRPTW", Metric.TENTHS_DOWN),
        ("MTVRPTWR", Metric.TENTHS_DOWN),
        ("VRPTW", Metric.EUCLIDEAN),
    ],
)
def test_each_type_has_the_rounding_of_its_published_costs(read_content, kind, metric):
    text = instance("CAPACITY: 9\nTIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\n4 0 99\n", kind)
    assert read_content(text).metric is metric
    assert read_content(text, rounding="thousandths").metric is Metric.THOUSANDTHS


def test_a_whole_file_of_pyvrps_types_may_leave_its_depot_out(read_content):
    text = instance(CAPACITIES).replace("DEPOT_SECTION\n1\n", "")
    assert read_content(text).depots.ids.tolist() == [1]
    with pytest.raises(InputError, match="truncated or incomplete: it has no DEPOT_SECTION"):
        read_content(text.removesuffix("EOF\n"))


def test_allowed_clients_become_skills(read_content):
    allowed = "CAPACITY: 9\nVEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 4\n2 4 2\n3 3 4\n"
    problem = read_content(instance(allowed))
    assert problem.vehicles.count.tolist() == [2, 1]
    assert problem.customers.skills.tolist() == [*problem.vehicles.skills.tolist(), ""]
    assert len(set(problem.customers.skills.tolist())) == 3
    with pytest.raises(InfeasibleError, match="line 12: customer 3"):
        read_content(instance(allowed.replace("3 3 4", "3 4")))


def test_the_orders_sections_need_no_table_of_vehicles(read_content):
    sections = "".join(
        f"{name}_SECTION\n1 0\n2 0\n3 {value}\n4 1\n"
        for name, value in (("PRIZE", 20), ("BACKHAUL", 6), ("RELEASE_TIME", 30))
    )
    problem = read_content(instance(f"CAPACITY: 9\nVEHICLES: 2\n{sections}").replace("DEMAND", "LINEHAUL"))
    orders = problem.customers
    assert [each.tolist() for each in (orders.demand, orders.skip_cost, orders.pickup, orders.release)] == [
        [4, 4, 1],
        [0, 20, 1],
        [0, 6, 1],
        [0, 30, 1],
    ]
    assert (problem.vehicles, problem.depots.vehicles.tolist()) == (None, [2])


def test_a_vehicle_with_a_reload_depot_runs_several_trips(read_content):
    assert read_content(instance("CAPACITY: 4\n" + RELOADS)).vehicles.max_trips.tolist() == [math.inf, 1]
    limited = instance("CAPACITY: 4\nVEHICLES_MAX_RELOADS: 2\n" + RELOADS)
    assert read_content(limited).vehicles.max_trips.tolist() == [3, 1]


def test_further_columns_of_capacity_and_demand_are_further_loads(read_content):
    problem = read_content(instance("CAPACITY_SECTION\n1 9 70\n", demands="1 0 0\n2 4 10\n3 4 20\n4 1 30"))
    assert problem.customers.loads["demand2"].tolist() == [10, 20, 30]
    assert problem.vehicles.capacities["demand2"].tolist() == [70]


def test_a_range_beside_times_limits_the_distance_alone(read_content):
    problem = read_content(instance("CAPACITY: 9\nVEHICLES_MAX_DISTANCE: 21\nSERVICE_TIME: 50\n"))
    assert (problem.vehicles.max_distance.tolist(), problem.max_duration) == ([21], math.inf)


def test_vehicles_of_several_depots_are_bound_or_shared(read_content):
    two = {"demands": "1 0\n2 4\n3 4\n4 0", "depots": "1\n4"}
    shared = read_content(instance("CAPACITY: 9\nVEHICLES: 1\n", **two)).vehicles
    assert (shared.count.tolist(), shared.depot.tolist()) == ([1], [""])
    homes = "VEHICLES_DEPOT_SECTION\n1 1\n2 4\n3 4\n4 4\n"
    assert read_content(instance(CAPACITIES + homes, **two)).vehicles.depot.tolist() == ["1", "4", "4", "4"]
    with pytest.raises(InputError, match=r"line 16: .* own depot, which a VEHICLES_DEPOT_SECTION must give"):
        read_content(instance("CAPACITY: 9\n" + RELOADS, **two))


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("VEHICLES: 5\n" + CAPACITIES, "line 15: CAPACITY_SECTION has 4 vehicles, but VEHICLES is 5"),
        ("CAPACITY: 9\n" + CAPACITIES, "line 14: CAPACITY cannot be combined with CAPACITY_SECTION"),
        (CAPACITIES + RELOADS, "line 17: vehicle 3 is in CAPACITY_SECTION, but not in VEHICLES_RELOAD"),
        (CAPACITIES.replace("3 9", "3 0"), "line 17: vehicle type T2 has the capacity 0"),
        (CAPACITIES.replace("3 9", "3 nan"), "line 17: vehicle 3 has the capacity nan"),
        ("CAPACITY_SECTION\n1 9 9\n", "line 10: .* expected id, demand, demand2"),
        ("CAPACITY_SECTION\n", "line 14: CAPACITY_SECTION has 0 vehicles"),
        ("CAPACITY: 9\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1 2\n", "line 16: .* anywhere but at its own depot"),
        ("CAPACITY: 9\nVEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 7\n", "line 16: .* 7, which is not a customer"),
        ("CAPACITY: 9\nPRIZE_SECTION\n1 0\n2 -1\n3 0\n4 0\n", "line 17: customer 2 has the skip cost -1"),
        ("CAPACITY: 9\nPRIZE_SECTION\n1 3\n2 1\n3 0\n4 0\n", "line 16: depot 1 has the prize 3"),
        ("MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 2 3\n", "line 14: .* not model MUTUALLY_EXCLUSIVE_GROUP"),
    ],
)
def test_a_fault_is_named_with_its_line(read_content, rest, message):
    with pytest.raises(InputError, match=message):
        read_content(instance(rest))
