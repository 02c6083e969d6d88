from dataclasses import replace

import numpy as np
import pytest

from depotwise import InputError, Metric, Vehicles, solve
from depotwise_solver.check.travel import travel
from depotwise_solver.roads import memory
from depotwise_solver.roads.local import LocalEngine
from depotwise_solver.travel import roads
from tests.solver.roads.town import ABROAD, DEAD_END, ISLAND, homes, needs_osrm, town

pytestmark = needs_osrm


def planned(problem, **settings):
    return solve(problem, in_process=True, **{"effort": 0.05} | settings)


def test_each_bank_gets_its_own_depot_where_straight_lines_would_share_one():
    problem = town([(column, row / 2) for column, row in homes(40)], [(3, 1), (4, 1)], opening_cost=4)
    assert len(planned(problem).depots) == 2
    assert len(planned(replace(problem, roads=None, metric=Metric.GREAT_CIRCLE)).depots) == 1


@pytest.mark.parametrize("customers", [60, 1100])
def test_the_plan_is_as_good_as_that_from_a_full_matrix(customers):
    problem, places = (
        town(homes(customers), [(0, 3), (3, 1), (7, 1)], opening_cost=5),
        np.arange(customers + 3),
    )
    full = replace(
        problem, roads=None, metric=Metric.MATRIX, distances=travel(problem, places[:, None], places)
    )
    assert planned(problem, effort=0.2).cost <= 1.02 * planned(full, effort=0.2).cost


@pytest.mark.parametrize("shape", ["sites", "full depots", "anywhere", "times"])
def test_a_large_problem_asks_only_for_small_tables(monkeypatch, shape):
    """The sizes from which a problem counts as large are scaled down to this one."""
    problem = town(homes(1200), [(0, 3), (3, 1), (7, 1)], opening_cost=30, vehicle_capacity=15)
    if shape == "full depots":
        problem = replace(problem, depots=replace(problem.depots, capacity=410))
    elif shape == "anywhere":
        problem = replace(problem, depots=problem.depots.at(problem.customers, 1))
    elif shape == "times":
        problem = replace(problem, max_duration=25, customers=replace(problem.customers, service_time=1))
    cells, ask = [], LocalEngine._ask

    def counting(self, service, coordinates, options):
        cells.append(len(options["sources"]) * len(options["destinations"]))
        return ask(self, service, coordinates, options)

    memory.memory_of.cache_clear()
    monkeypatch.setattr(LocalEngine, "_ask", counting)
    monkeypatch.setattr(roads, "SLOTS", 1100)
    monkeypatch.setattr(roads, "_REGION_OF_MANY", 150)
    solution = planned(problem)
    assert len(solution.routes.customers) == 1200
    # Where every customer is a site, the location model's table of 1,500 cells and sites is all of this one.
    assert shape == "anywhere" or sum(cells) < 0.5 * 1200**2


def test_a_mixed_fleet_serves_all_that_can_be_driven_to_and_gives_the_others_reasons():
    fleet = Vehicles(
        type=["bike", "van"], capacity=[3, 12], speed_factor=[0.5, 1], fixed_cost=[0.1, 2], cost_per_hour=1
    )
    problem = town(
        [*homes(30), ISLAND, DEAD_END, ABROAD], [(0, 3), (7, 1)], vehicles=fleet, allow_unserved=True
    )
    solution = planned(problem)
    reasons = dict(zip(solution.unserved.customers.tolist(), solution.unserved.reasons.tolist(), strict=True))
    assert list(reasons) == [31, 32, 33]
    assert reasons[31].startswith("It is on an island")
    assert reasons[32].startswith("It is behind a one-way street")
    assert reasons[33].startswith("It is outside the map")


def test_an_island_is_served_from_its_own_site():
    solution = planned(town([*homes(10), ISLAND], [(0, 3), (3.5, -3)], opening_cost=100))
    assert solution.routes.customers[
        np.repeat(solution.routes.depots, np.diff(solution.routes.starts)) == 2
    ] == [11]


def test_a_published_method_refuses_roads():
    with pytest.raises(InputError, match="travel on real roads"):
        planned(town(homes(5), [(0, 3)]), method="grasp-relinking")
