import numpy as np
import pytest
from scipy.spatial import KDTree

from depotwise.formats import read
from depotwise.generate import _hilbert_order, _planted_routes, generate
from depotwise_solver.check import evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Metric
from depotwise_solver.model.route_set import RouteSet


@pytest.mark.parametrize("kind", [{}, {"sites": 3}, {"sites": 3, "time_windows": True}])
def test_the_seed_decides_the_file(tmp_path, kind):
    def content(seed):
        generate(tmp_path / "problem.gz", 50, seed=seed, **kind)
        return (tmp_path / "problem.gz").read_bytes()

    assert content(1) == content(1) != content(2)


@pytest.mark.parametrize(("name", "count"), [("one.tsp", 1), ("many.tsp.gz", 70_000)])
def test_places_are_read_back_as_a_world_lrp(tmp_path, name, count):
    generate(tmp_path / name, count)
    problem = read(tmp_path / name)
    assert (len(problem.customers), problem.metric) == (count, Metric.GRS80_CHORD)


def test_places_are_clustered(tmp_path):
    generate(tmp_path / "places.tsp", 5_000)
    places = read(tmp_path / "places.tsp").customers.coordinates
    uniform = np.random.default_rng(0).uniform(places.min(axis=0), places.max(axis=0), places.shape)
    gap, uniform_gap = (np.median(KDTree(points).query(points, 2)[0][:, 1]) for points in (places, uniform))
    assert gap < 0.8 * uniform_gap


@pytest.mark.parametrize(("count", "sites"), [(1, 1), (3, 40), (500, 1), (500, 20)])
def test_sites_have_room_for_a_greedy_packing(tmp_path, count, sites):
    generate(tmp_path / "problem.dat", count, sites=sites)
    problem = read(tmp_path / "problem.dat")
    room = problem.depots.capacity.copy()
    for demand in problem.customers.demand:
        room[room.argmax()] -= demand
    assert (len(problem.customers), len(problem.depots)) == (count, sites)
    assert room.min() >= 0


@pytest.mark.parametrize(("count", "sites"), [(1, 1), (5, 9), (300, 1), (20_000, 7)])
def test_time_windows_can_all_be_kept(tmp_path, count, sites):
    """The routes around which the file was laid pass the check."""
    generate(tmp_path / "problem.txt", count, sites=sites, time_windows=True)
    problem = read(tmp_path / "problem.txt")
    order, home, route = _planted_routes(problem.customers.coordinates, sites)
    sizes = np.bincount(route)
    assert (len(problem.customers), len(problem.depots), problem.has_times) == (count, sites, True)
    assert evaluate(problem, RouteSet.from_sizes(home[sizes.cumsum() - 1], sizes, order)).sentences == ()


def test_a_fleet_has_some_vehicles_to_spare_but_not_many(tmp_path):
    generate(tmp_path / "problem.txt", 5_000, sites=20, time_windows=True)
    problem = read(tmp_path / "problem.txt")
    assert (
        1.3 < problem.depots.vehicles.sum() * problem.vehicle_capacity / problem.customers.demand.sum() < 1.7
    )


def test_the_curve_through_a_full_grid_never_jumps():
    grid = np.indices((16, 16)).reshape(2, -1).T.astype(float)
    assert (np.abs(np.diff(grid[_hilbert_order(grid)], axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"customers": 0}, "number of customers"),
        ({"customers": 10**12}, "number of customers"),
        ({"sites": -1}, "number of sites"),
        ({"seed": -1}, "seed"),
        ({"time_windows": True}, "need a number of sites"),
    ],
)
def test_bad_arguments_leave_no_file(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        generate(tmp_path / "problem.txt", **{"customers": 5} | arguments)
    assert not list(tmp_path.iterdir())
