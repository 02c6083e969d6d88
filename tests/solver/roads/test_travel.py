from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.check.travel import travel, travel_time
from depotwise_solver.packing import pack, unpack
from depotwise_solver.roads import memory
from depotwise_solver.roads.graphs import engine_of
from depotwise_solver.roads.local import LocalEngine
from depotwise_solver.roads.network import spots_at
from depotwise_solver.travel import roads
from depotwise_solver.travel.problems import all_places
from depotwise_solver.validation.travel import places_off_roads
from tests.solver.roads.town import (
    ABROAD,
    ACROSS,
    ALONG,
    DEAD_END,
    ISLAND,
    MEADOW,
    at,
    homes,
    needs_osrm,
    town,
)

pytestmark = needs_osrm


@pytest.fixture
def asked(monkeypatch):
    """The number of cells in each query. Nothing is remembered at first."""
    cells, ask = [], LocalEngine._ask

    def counting(self, service, coordinates, options):
        cells.append(len(options.get("sources", ())) * len(options.get("destinations", ())))
        return ask(self, service, coordinates, options)

    memory.memory_of.cache_clear()
    monkeypatch.setattr(LocalEngine, "_ask", counting)
    return cells


def every_pair(problem, measure=travel):
    places = np.arange(len(problem.customers) + len(problem.depots))
    return measure(problem, places[:, None], places)


def test_the_way_across_the_river_leads_over_the_bridge():
    problem = town([(3, 0.5)], [(4, 0.5)])
    assert every_pair(problem) == pytest.approx((1 - np.eye(2)) * (9 * ALONG + ACROSS), rel=0.01)
    # Residential streets take 25 km/h, and turns some seconds.
    assert 7 < every_pair(problem, travel_time)[0, 1] < 9
    line = next(engine_of(problem.roads).lines([spots_at(at((3, 0.5), (4, 0.5)))], simplified=True))
    assert line == pytest.approx(at((3, 0.5), (3, 5), (4, 5), (4, 0.5)), abs=1e-5)


@pytest.mark.parametrize(("profile", "back"), [("car", 3 * ALONG + 2 * ACROSS), ("foot", ALONG)])
def test_a_one_way_street_makes_the_way_back_longer(profile, back):
    lengths = every_pair(town([(1, 1.5)], [(1, 2.5)], profile=profile))
    assert (lengths[0, 1], lengths[1, 0]) == pytest.approx((ALONG, back), rel=0.01)


def test_the_two_banks_are_not_neighbours():
    places = all_places(town([(3, 0.5), (4, 0.5), (0, 0.5), *homes(40)], [(0, 3)]))
    across, along = (np.linalg.norm(places.points[0] - places.points[row]) for row in (1, 2))
    assert across > 1.5 * along, "in a straight line, it is a third"


@pytest.mark.parametrize("largest_whole", [1000, 10])
def test_the_search_and_the_check_agree_on_every_leg(monkeypatch, largest_whole):
    monkeypatch.setattr(roads, "_LARGEST_WHOLE", largest_whole)
    problem = town([*homes(120), ISLAND, ABROAD], [(0, 3), (5, 5)], cost_per_distance=2, service_time=1)
    places, rng = all_places(problem), np.random.default_rng(0)
    lengths, minutes = every_pair(problem), every_pair(problem, travel_time)
    assert np.isinf(lengths).sum() == 2 * (2 * 123) - 2
    places = places.forbidding(lambda longest: longest)
    assert places.forbidden_time > minutes[np.isfinite(minutes)].max()
    first, second = rng.integers(120, size=(2, 300))
    assert (places.take(first).legs(places.take(second)) == 2 * lengths[first, second]).all()
    some = np.append(rng.permutation(120)[:50], [120, 123])
    for customers in (0, 40):
        part = unpack(pack(places.take(some).detached(customers))).timed
        expected = np.minimum(minutes[np.ix_(some, some)], places.forbidden_time)
        assert (part.matrix(part) == expected).all()
        assert (part.take(np.arange(40)).matrix(part.take(np.arange(40, 52))) == expected[:40, 40:]).all()


def test_a_region_asks_for_its_table_where_it_is_used_and_only_for_what_is_new(asked):
    places = all_places(town(homes(1100), [(0, 3)]))
    assert sum(asked) < 50 * len(places)
    asked.clear()
    first, second = (places.take(np.arange(start, start + 100)).detached() for start in (0, 20))
    assert asked == []
    assert len(pack(first)) < 100 * 100
    first.take(np.arange(3)).legs(first.take(np.arange(3)))
    first.matrix(first)
    assert asked == [100**2]
    second.matrix(second)
    assert sum(asked) == 2 * 100**2 - 80**2


def test_a_full_memory_starts_afresh(monkeypatch):
    monkeypatch.setattr(memory, "SLOTS", 30)
    problem, rng = town(homes(60), [(0, 3)]), np.random.default_rng(0)
    spots, remembered = spots_at(problem.customers.coordinates), memory.Memory(problem.roads, 2)
    whole = engine_of(problem.roads).table(spots, spots, 2)
    for size in rng.integers(1, 25, 30):
        rows, columns = rng.integers(60, size=(2, size))
        assert (remembered.legs(spots[rows], spots[columns]) == whole[:, rows, columns]).all()
        assert (remembered.table(spots[rows], spots[columns]) == whole[:, rows[:, None], columns]).all()


def test_among_many_places_the_nearest_site_is_still_that_by_road(monkeypatch):
    """The site across the river is the nearer in a straight line."""
    monkeypatch.setattr(roads, "_RANKED", 100)
    stops = [(column, row / 2) for column, row in homes(1100)]
    places = all_places(town(stops, [(0, 1), (4, 1)]))
    nearest = places.take(np.arange(1100)).nearest(places.take(np.array([1100, 1101])), 1)
    assert nearest[:, 0].tolist() == [int(column > 3) for column, _ in stops]


def test_each_kind_of_bad_place_has_its_reason():
    problem = town([*homes(5), ISLAND, DEAD_END, MEADOW, ABROAD], [(0, 3), DEAD_END[::-1], (-1.2, 0)])
    customers, sites = places_off_roads(problem)
    assert (list(customers), list(sites)) == ([5, 6, 7, 8], [1, 2])
    assert (
        customers[5].startswith("is on an island, with no way there or back, 1.")
        and " km from" in customers[5]
    )
    assert customers[6].startswith("is behind a one-way street, with no way back")
    assert "m from" in customers[7] and "63" in customers[7]
    assert customers[8].startswith("is outside the map, 20.") and "swapped" in customers[8]


def test_a_place_among_the_roads_but_far_from_them_is_not_called_outside_the_map(monkeypatch):
    monkeypatch.setattr("depotwise_solver.roads.survey.FURTHEST_METRES", 120)
    customers, _ = places_off_roads(town([*homes(5), (5.45, 2.5)], [(0, 3)]))
    assert customers == {5: "is 142 m from the nearest road; move it to where a vehicle stops"}


def test_an_island_with_a_site_of_its_own_is_sound():
    problem = town([*homes(5), ISLAND], [(0, 3), (3.5, -3)])
    assert places_off_roads(problem) == ({}, {})
    assert problem.has_forbidden_pairs
    assert np.isfinite(every_pair(problem)[5]).tolist() == [False] * 5 + [True, False, True]
    lonely = town(homes(5), [ISLAND])
    assert list(map(list, places_off_roads(lonely))) == [[], [0]]


def test_a_stored_problem_keeps_its_roads():
    problem = town([*homes(5), ISLAND], [(0, 3)])
    again = unpack(pack(problem))
    assert (every_pair(again) == every_pair(problem)).all()
    assert places_off_roads(again) == places_off_roads(problem)
    moved = replace(problem, depots=replace(problem.depots, coordinates=at((0, 4))))
    with pytest.raises(ValueError, match="pass it to `on_roads`"):
        places_off_roads(moved)
