import numpy as np
import pytest

from depotwise.formats.files import limits
from depotwise_solver.check.travel import travel
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Metric

SQUARE = ["0 0", "0.3 0", "0.3 0.2", "0 0.2"]


def vrplib(places, kind="EUC_2D", keywords=""):
    """The first place is the depot."""
    nodes = "".join(f"{node} {place}\n" for node, place in enumerate(places, 1))
    demands = "".join(f"{node} {min(node - 1, 1)}\n" for node in range(1, len(places) + 1))
    return (
        f"TYPE : CVRP\nCAPACITY : 9\nEDGE_WEIGHT_TYPE : {kind}\n{keywords}\nNODE_COORD_SECTION\n{nodes}"
        f"DEMAND_SECTION\n{demands}DEPOT_SECTION\n1\n-1\nEOF\n"
    )


def first_leg(problem):
    return travel(problem, np.array([len(problem.customers)]), np.array([0])).item()


@pytest.mark.parametrize(
    ("kind", "keywords", "length"),
    [
        ("EUC_2D", "", 8),
        ("EXACT_2D", "", 58**0.5),
        ("EXACT_2D", "SCALE : 10", 58**0.5),
        ("FUNCTION", "EDGE_WEIGHT_FORMAT : EUC_2D", 58**0.5),
        ("CEIL_2D", "", 8),
        ("CEIL_2D", "SCALE : 10", 7.7),
        ("FLOOR_2D", "", 7),
        ("FLOOR_2D", "SCALE : 10", 7.6),
        ("EUC_2D", "SCALE : 100", 7.62),
        ("EUC_2D", "SCALE : 1000", 7.616),
        ("MAN_2D", "", 10),
        ("MAX_2D", "", 7),
        ("ATT", "", 3),
    ],
)
def test_each_weight_function_measures_a_leg_its_own_way(read_content, kind, keywords, length):
    assert first_leg(read_content(vrplib(["0 0", "3 7"], kind, keywords))) == pytest.approx(length)


def test_geo_reads_degrees_and_minutes(read_content, said):
    """From 0°30' south to 1°30' north are two degrees of 111.3 km."""
    assert first_leg(read_content(vrplib(["-0.30 5", "1.30 5"], "GEO"))) == 223
    assert not said.text
    read_content(vrplib(["0.75 5", "1.30 5"], "GEO"))
    assert "decimal degrees" in said.text


def test_a_chosen_rounding_needs_no_matrix(read_content, monkeypatch):
    monkeypatch.setattr(limits, "MATRIX_PLACES", 1)
    text = vrplib(["0 0", "3 7"], "CEIL_2D")
    with pytest.raises(InputError, match="limit of 1 places; choose a rounding with --rounding"):
        read_content(text)
    assert read_content(text, rounding="none").metric is Metric.EUCLIDEAN


@pytest.mark.parametrize("kind", ["EUC_2D", "FLOOR_2D"])
def test_a_rounding_that_wipes_out_the_legs_is_warned_of(read_content, said, kind):
    read_content(vrplib(SQUARE, kind))
    assert "rounding wipes out" in said.text
    assert "--rounding none" in said.text


def test_legs_that_keep_a_length_get_no_warning(read_content, said):
    assert first_leg(read_content(vrplib(SQUARE), rounding="none")) == 0.3
    read_content(vrplib(SQUARE, "EXACT_2D"))
    read_content(vrplib(["0.5 0", "0.5 0", "9 9", "9 9"]))
    assert not said.text


def test_a_name_after_the_coordinates_is_carried_along(read_content):
    problem = read_content(vrplib(["0 0 Yard", "3 7 's Old Mill 2", "5 5", "8 1 1st Street"]))
    assert list(problem.customers.extras["name"]) == ["'s Old Mill 2", "", "1st Street"]
    assert list(problem.depots.extras["name"]) == ["Yard"]
    assert problem.customers.coordinates.tolist() == [[3, 7], [5, 5], [8, 1]]


def test_a_geom_file_may_name_its_places(read_content):
    text = "EDGE_WEIGHT_TYPE : GEOM\nNODE_COORD_SECTION\n1 41.9 12.5 Old Town\n2 45 9 Port\nEOF\n"
    assert read_content(text).customers.coordinates.tolist() == [[12.5, 41.9], [9, 45]]


def test_other_solvers_keywords(read_content):
    keywords = "SALESMEN : 2\nVEHICLES_MAX_DISTANCE : 40\nBEST_KNOWN : 16"
    problem = read_content(vrplib(["0 0", "3 7"], keywords=keywords))
    assert (problem.depots.vehicles.tolist(), problem.max_duration) == ([2], 40)


def test_the_depot_may_be_given_by_its_coordinates(read_content):
    text = (
        "DIMENSION: 3\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXACT_2D\nNODE_COORD_SECTION\n1 5 6\n2 7 8\n"
        "DEMAND_SECTION\n1 3\n2 4\nDEPOT_SECTION\n1 2\n-1\nEOF\n"
    )
    problem = read_content(text)
    assert (problem.depots.ids.tolist(), problem.depots.coordinates.tolist()) == ([0], [[1, 2]])
    assert problem.customers.demand.tolist() == [3, 4]
    with pytest.raises(InputError, match="truncated"):
        read_content(text.replace("1 3\n", "1 0\n"))


@pytest.mark.parametrize(("unit", "is_doubted"), [("sec", False), ("km", True)])
def test_optaplanners_matrix_follows_its_lines_and_its_demands_hold_times(
    read_content, said, unit, is_doubted
):
    problem = read_content(
        "TYPE: CVRPTW\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
        f"EDGE_WEIGHT_UNIT_OF_MEASUREMENT: {unit}\nNODE_COORD_SECTION\n70 0 0 YARD\n9 1 1 A\n30 2 2 B\n"
        "EDGE_WEIGHT_SECTION\n0 1 2\n3 0 4\n5 6 0\n"
        "DEMAND_SECTION\n70 0 0 900 0\n9 3 10 50 2\n30 4 20 60 7\nDEPOT_SECTION\n70\n-1\nEOF\n"
    )
    c = problem.customers
    assert np.column_stack([c.ids, c.demand, c.opens, c.closes, c.service_time]).tolist() == [
        [9, 3, 10, 50, 2],
        [30, 4, 20, 60, 7],
    ]
    assert (problem.distances.tolist(), problem.distance_unit) == ([[0, 4, 3], [6, 0, 5], [1, 2, 0]], unit)
    assert ("another unit" in said.text) == is_doubted


@pytest.mark.parametrize("visits", ["2 2 1 2", "1 1 2"])
def test_cordeaus_visits_are_warned_of_if_they_would_restrict(read_content, said, visits):
    text = "2 1 1 2\n0 10\n0 10\n1 0 3 0 4 {}\n2 0 0 0 0 0 0\n3 9 9 0 0 0 0\n"
    read_content(text.format("1 2 1 2"))
    assert not said.text
    read_content(text.format(visits))
    assert "line 4: the customer asks for several visits, or lists only some depots" in said.text
