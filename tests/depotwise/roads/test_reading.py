import numpy as np
import pytest

from depotwise import InfeasibleError, InputError, read, solve
from depotwise.formats.roads.writing import save_matrix
from depotwise_solver.check.travel import travel, travel_time
from tests.solver.roads.town import ABROAD, DEAD_END, ISLAND, MAP, homes, needs_osrm

BAD = [(0, 1), ISLAND, (2, 2), DEAD_END, ABROAD, (5, 1)]


@needs_osrm
def test_bad_places_are_named_with_their_lines_and_the_remedy(tables):
    with pytest.raises(InputError) as refusal:
        read(**tables(BAD, [(0, 3)]), roads=MAP)
    heading, island, one_way, abroad, remedy = str(refusal.value).split("\n  ")
    assert heading == "3 places cannot be driven to and from:"
    assert "homes.csv" in island and "row 3" in island and "customer h2 is on an island" in island
    assert "customer h4 is behind a one-way street" in one_way
    assert "customer h5 is outside the map, 20.4 km" in abroad
    assert "--skip-bad-rows" in remedy and "--allow-unserved" in remedy


@needs_osrm
def test_skipping_leaves_out_bad_customers_and_sites_and_keeps_the_others_lines(tables):
    given = tables(BAD, [(-1.2, 0), (0, 3), ABROAD]) | {"roads": MAP, "skip_bad_rows": True}
    problem = read(**given)
    assert (problem.customers.ids.tolist(), problem.depots.ids.tolist()) == (["h1", "h3", "h6"], ["s2"])
    assert [row.id for row in problem.skipped_rows] == ["h2", "h4", "h5", "s1", "s3"]
    assert not problem.has_forbidden_pairs
    with pytest.raises(InfeasibleError, match=r"row 7.*customer h6 is beyond the radius"):
        read(**given, max_radius=2)
    alone = read(**given | {"depots": None}, depot_cost=1)
    assert alone.depots.ids.tolist() == ["h1", "h3", "h6"]
    with pytest.raises(InputError, match="no depot can be driven to and from"):
        read(**given | tables([(0, 1), (0, 2)], [ISLAND]))


@needs_osrm
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"roads": MAP, "speed": 30}, "so leave out --speed"),
        ({"roads": MAP, "distances": np.zeros((2, 2))}, "so leave out --distances"),
        ({"profile": "foot"}, "--profile is for --roads"),
        ({"roads": 7}, "roads must be a name or a path"),
        ({"roads": "nowhere.osm.pbf"}, "nowhere.osm.pbf: No such file"),
        ({"missing_pairs": "estimate"}, "--missing-pairs is for a matrix"),
    ],
)
def test_options_that_do_not_fit_are_refused(tables, options, words):
    with pytest.raises(InputError, match=words):
        read(**tables([(0, 1)], [(0, 3)]), **options)


def test_roads_need_longitudes_and_latitudes(tmp_path):
    (path := tmp_path / "plane.csv").write_text("id,x,y,demand\nA,1,2,3\n")
    with pytest.raises(InputError, match="--roads needs longitudes and latitudes"):
        read(path, capacity=5, depot_cost=1, roads=MAP)


@needs_osrm
@pytest.mark.parametrize("form", ["csv", "parquet", "json", "npy"])
def test_a_written_matrix_gives_the_travel_of_the_roads(tables, tmp_path, form):
    given = tables([*homes(20), ISLAND], [(0, 3), (3.5, -3)])
    path = given.pop("path")
    assert save_matrix(path, {"depots": given["depots"], "roads": MAP}, tmp_path / f"matrix.{form}") == 23
    on_roads, by_matrix = (
        read(path, **given, roads=MAP),
        read(path, **given, distances=tmp_path / f"matrix.{form}"),
    )
    places = np.arange(23)
    for measure in (travel,) if form == "npy" else (travel, travel_time):
        expected = measure(on_roads, places[:, None], places)
        assert measure(by_matrix, places[:, None], places) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "more", [{}, {"split": True, "demand_factor": 1.2}, {"anywhere": True, "depot_cost": 99}]
)
def test_missing_pairs_are_estimated_and_the_solution_counts_them(tmp_path, more):
    """The listed pairs are 1.5 times their straight lines. Nothing is known of B."""
    (tmp_path / "homes.csv").write_text("id,x,y,demand\nA,3,0,5\nB,3,4,1\n")
    (tmp_path / "sites.csv").write_text("id,x,y,opening cost\nS,0,0,1\n")
    (tmp_path / "pairs.csv").write_text("from,to,distance\nS,A,4\nA,S,5\nB,B,0\n")
    given = {"depots": tmp_path / "sites.csv", "distances": tmp_path / "pairs.csv", "capacity": 5}
    with pytest.raises(InfeasibleError, match="customer B cannot be served"):
        read(tmp_path / "homes.csv", **given)
    problem = read(tmp_path / "homes.csv", **given, missing_pairs="estimate", **more)
    solution = solve(problem, effort=0.05, in_process=True)
    # The rest of a split A goes with B, which adds a listed leg.
    distance, legs = (9 + 4 + 6 + 7.5, "2 of 5") if "split" in more else (9 + 15, "2 of 4")
    assert solution.distance == pytest.approx(distance)
    assert f"Legs that are estimates, since the matrix lacks their pairs: {legs}." in solution.notes
