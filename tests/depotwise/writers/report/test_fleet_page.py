"""The timeline, the fleet's use and the unserved, in a browser."""

import numpy as np
import pytest

from depotwise import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.vehicles import Vehicles

SPANS = """const track = document.querySelector(".day svg").getBoundingClientRect();
    return [...document.querySelectorAll(".day .driving")].map((path) => path.getBoundingClientRect())
        .flatMap(({ left, right }) => [left, right]).map((x) => (x - track.left) / track.width)"""


def test_the_timeline_has_each_trip_at_its_time(page, fleet):
    page.open(fleet)
    page.until(lambda: page.words(".days") == "van 1 truck 3")
    assert page.words(".axis") == "08:00 08:10 08:20 08:30 08:40 08:50 09:00 09:10"
    assert 70 * np.array(page.run(SPANS)) == pytest.approx([0, 32, 47, 67, 0, 14], abs=0.1)
    page.find('.day [data-route="1"]').click()
    assert "Trip 2" in page.card("Route 2")
    page.find(".day .name").click()
    assert "TRIPS (2) Route 1 2 stops Route 2 1 stop" in page.card("van 1")


def test_a_type_at_a_depot_narrows_the_timeline(page, fleet):
    page.open(fleet)
    assert "van at 1 2 trips 1 of 2 truck at 2 1 trip 1 of 3 shared" in page.words("#fleet")
    page.find('[data-fleet="1"]').click()
    assert "Available in network 3" in page.card("truck at 2")
    page.until(lambda: page.words(".days") == "truck 3")
    page.search("van 1")
    page.card("van 1")
    page.until(lambda: page.words(".day.selected") == "van 1")
    assert page.words("#timeline .count") == "2 vehicles"


def test_the_unserved_are_on_the_map_and_in_a_list(page, fleet):
    page.open(fleet)
    assert "Yard It needs the skills crane" in page.words("#unserved")
    page.click_map(page.pixel("stops", 4))
    assert "CUSTOMER, UNSERVED Farm The search found no way" in page.card("Farm")


def test_a_solution_without_routes_lists_everyone(page, idle):
    page.open(idle, 360, 700)
    page.find("#unserved .more").click()
    assert "Yard It needs the skills crane" in page.card("Unserved")
    assert page.count("#timeline, #depots") == 0
    assert page.run("return document.documentElement.scrollWidth") <= 360


def test_a_large_fleet_without_times_is_drawn_by_distance_and_only_in_view(page, case):
    count = 3000
    problem = Problem(
        customers=Customers(coordinates=[(1 + at / 100, 0) for at in range(count)], demand=1),
        depots=Depots(coordinates=[(0, 0)]),
        vehicles=Vehicles(type="van", capacity=1),
    )
    routes = RouteSet.from_lists((0, [at]) for at in range(count))
    page.open(case(problem, routes.driven_by(np.zeros(count), np.zeros(count))), 360, 700)
    assert "3,000 vehicles by distance driven" in page.words("#timeline summary")
    page.search("van 2900")
    page.until(lambda: page.count(".day.selected") and page.words(".day.selected") == "van 2900")
    assert page.count(".day") < 40
    assert page.run("return document.documentElement.scrollWidth") <= 360
