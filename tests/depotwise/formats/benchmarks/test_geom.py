import math

import pytest

from depotwise.formats import world_problem
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Metric

HEADER = "NAME : towns\nTYPE : TSP\nDIMENSION : {}\nEDGE_WEIGHT_TYPE : GEOM\nNODE_COORD_SECTION\n"


def geom(*lines):
    """The first place is on line 6."""
    return HEADER.format(sum(map(bool, lines))) + "".join(f"{line}\n" for line in lines) + "EOF\n"


TOWNS = geom("1 41.9000 12.5000", "2 -17.7500 178.0000", "5 -13.8000 -172.1250")


def papers_demand(longitude, latitude):
    east, north, e2 = math.radians(longitude), math.radians(latitude), 0.00669438
    r = 6378137 / math.sqrt(1 - e2 * math.sin(north) ** 2)
    x, y = r * math.cos(east) * math.cos(north), r * math.sin(east) * math.cos(north)
    return (107 * int(abs(x)) + 97 * int(abs(y)) + 163 * int(abs(r * (1 - e2) * math.sin(north)))) % 29 + 1


def test_a_geom_file_is_a_world_lrp_with_the_papers_settings(read_content):
    problem = read_content(TOWNS)
    places = [[12.5, 41.9], [178, -17.75], [-172.125, -13.8]]
    assert problem.customers.ids.tolist() == problem.depots.ids.tolist() == [1, 2, 5]
    assert problem.customers.coordinates.tolist() == places
    assert problem.customers.demand.tolist() == [papers_demand(*place) for place in places]
    assert problem.depots.coordinates is problem.customers.coordinates
    assert problem.depots.opening_cost.tolist() == [100_000] * 3
    assert (problem.vehicle_capacity, problem.metric, problem.name) == (300, Metric.GRS80_CHORD, "towns")


def test_options_replace_the_settings(read_content):
    problem = read_content(TOWNS, capacity=10, depot_cost=0, demands="unit", max_depots=2, already_open=["5"])
    assert (problem.vehicle_capacity, problem.max_depots) == (10, 2)
    assert problem.customers.demand.tolist() == [1] * 3
    assert problem.depots.opening_cost.tolist() == [0] * 3
    assert problem.depots.already_open.tolist() == [False, False, True]


def test_a_world_problem_from_arrays_is_validated():
    assert world_problem([(12.5, 41.9)]).customers.demand[0] == papers_demand(12.5, 41.9)
    with pytest.raises(InputError, match="latitude 120"):
        world_problem([(30, 120)])


@pytest.mark.parametrize(
    ("window", "ids"),
    [((0, 12.5, 41.9, 50), [1]), ((170, -170, -90, 90), [2, 5]), ((-180, 180, -15, 90), [1, 5])],
)
def test_a_window_keeps_its_edges_and_may_cross_the_date_line(read_content, window, ids):
    assert read_content(TOWNS, window=window).customers.ids.tolist() == ids


def test_the_date_line_has_two_names(read_content):
    problem = read_content(geom("1 0 180", "2 0 -180", "3 0 -179"), window=(170, 180, -1, 1))
    assert problem.customers.ids.tolist() == [1, 2]


@pytest.mark.parametrize("odd_id", ["007", "+7", "7.0", "-0", "Roma", "Zürich", "12345678901234567890"])
def test_an_id_is_never_altered(read_content, odd_id):
    assert read_content(geom("7 1 1", f"{odd_id} 2 2")).customers.ids.tolist() == ["7", odd_id]


def test_ids_and_line_numbers_hold_across_the_blocks_of_a_large_file(read_content):
    lines = [f"{number} 45.0000000 9.0000000" for number in range(1, 100_000)]
    ids = read_content(geom(*lines, "007 1 1")).customers.ids
    assert (ids[0], ids[-2], ids[-1]) == ("1", "99999", "007")
    with pytest.raises(InputError, match="line 100006: customer 60000 repeats the id of line 60005"):
        read_content(geom(*lines, "", "60000 1 1"))


@pytest.mark.parametrize(
    "text",
    [
        TOWNS.replace("EOF\n", ""),
        TOWNS.replace("\nEOF\n", ""),
        TOWNS.lower(),
        TOWNS.replace(" : ", ":").replace("SECTION", "SECTION:"),
        TOWNS.replace(" : ", " "),
        TOWNS.replace(" ", "\t").replace("\n", " \n\n  "),
        TOWNS.replace(" ", "\N{NO-BREAK SPACE}").replace("-", "\N{MINUS SIGN}"),
        TOWNS.replace("DIMENSION : 3\n", ""),
        TOWNS.replace("DIMENSION : 3\n", "").replace("EOF", "DIMENSION : 3"),
        "COMMENT : one: two\nCOMMENT : NODE_COORD_SECTION\n" + TOWNS,
    ],
)
def test_other_layouts_give_the_same_places(read_content, text):
    customers = read_content(text).customers
    assert customers.ids.tolist() == [1, 2, 5]
    assert customers.coordinates.tolist() == [[12.5, 41.9], [178, -17.75], [-172.125, -13.8]]


def test_a_cut_anywhere_before_the_last_digit_is_noticed(read_content):
    for length in range(TOWNS.index("\nEOF")):
        with pytest.raises(InputError, match=r"sample\.txt: "):
            read_content(TOWNS[:length])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (geom("1 1 1", "", "1 2 2"), "line 8: customer 1 repeats the id of line 6"),
        (geom("1 1 1", "2 nan 2"), "line 7: customer 2 has the latitude nan, which is not a finite"),
        (geom("1 1 1e999"), "line 6: customer 1 has the longitude inf"),
        (geom("1 91 1"), "line 6: customer 1 has the latitude 91, which is off the globe"),
        (geom("1 1 -180.01"), "line 6: customer 1 has the longitude -180.01, which is off the globe"),
        (geom("1 1 1", "2 north 2"), "line 7: the latitude is 'north', which is not a number"),
        (geom("1 1_0 1"), "line 6: the latitude is '1_0'"),
        (geom("1 41,900 12,500"), "line 6: '41,900' is ambiguous"),
        (geom("1 1", "2 2 2 2"), "line 6: '1 1' is truncated"),
        (geom("1 1 1 1"), "line 6: '1 1 1 1' has too many values"),
        (geom("x" * 101 + " 1 1"), "line 6: an id must have 1 to 100 characters"),
        (TOWNS.replace(": 3", ": 4"), "line 8: the file is truncated: it has 3 places, but DIMENSION is 4"),
        (TOWNS.replace(": 3", ": 2"), "line 8: there are 3 places, but DIMENSION is 2"),
        (TOWNS.replace(": 3", ": many"), "line 3: DIMENSION is 'many'"),
        (TOWNS.replace("DIMENSION : 3\n", "").replace("EOF", ""), "neither DIMENSION nor EOF"),
        (TOWNS.replace("GEOM", "EUC_2D"), "line 4: .* EDGE_WEIGHT_TYPE 'EUC_2D'"),
        (TOWNS.replace("TSP", "CVRP"), "line 2: .* TYPE 'CVRP'"),
        (TOWNS.replace("EOF", "DEMAND_SECTION\n1 5"), "line 9: DEMAND_SECTION has no meaning"),
        (TOWNS.replace("NODE_COORD_SECTION\n", ""), "line 5: '1 41.9000 12.5000' is .* in no section"),
        (TOWNS.replace("TYPE : TSP", "DIMENSION : 2"), "line 3: DIMENSION repeats line 2"),
        (TOWNS + "6 1 1\n", "line 10: '6 1 1' comes after EOF"),
        (geom(), "line 3: DIMENSION must be a whole number from 1"),
        ("NAME : x\nEDGE_WEIGHT_TYPE : GEOM\nNODE_COORD_SECTION\nEOF", "no customers"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(read_content, text, message):
    with pytest.raises(InputError, match=rf"sample\.txt: .*{message}"):
        read_content(text)


def test_a_demand_above_the_capacity_is_infeasible_on_its_own_line_inside_a_window(read_content):
    demand = papers_demand(178, -17.75)
    with pytest.raises(InfeasibleError, match=rf"sample\.txt: line 7: customer 2 has a demand of {demand},"):
        read_content(TOWNS, capacity=demand - 0.5, window=(170, 180, -90, 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": -1}, "capacity must be a finite number above 0"),
        ({"capacity": math.nan}, "capacity must be a finite number above 0"),
        ({"depot_cost": -1}, "depot cost must be a number from 0"),
        ({"demands": "random"}, "'variable' or 'unit'"),
        ({"max_depots": 0}, "limit on depots"),
        ({"window": (0, 1, 0, 1)}, "no place lies in the window .* span longitude -172.125 to 178"),
        ({"window": (0, 1, 2)}, "four numbers"),
        ({"window": (0, 200, 0, 1)}, "longitudes must be between"),
        ({"window": (0, 20, 50, 40)}, "the lower first"),
        ({"already_open": [1, 3, "05"]}, "no depot 3, 05"),
        ({"already_open": "12"}, "list of depot ids"),
    ],
)
def test_a_bad_option_is_refused(read_content, options, message):
    with pytest.raises(InputError, match=message):
        read_content(TOWNS, **options)
