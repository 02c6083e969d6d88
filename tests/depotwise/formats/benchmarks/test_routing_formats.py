import math

import numpy as np
import pytest

from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Metric
from depotwise_solver.packing import pack

CORDEAU = """6 2 3 2
90 10
90 10
1 0 3 2 4 1 2 1 2 10 50
2 4 3 1 5 1 2 1 2 0 60
3 20 1 0 6 1 2 1 2 5 70
4 0 0 0 0 0 0 0 100
5 20 0 0 0 0 0 1 99
"""
VRPLIB = """NAME : tiny
TYPE : MDVRPTW
DIMENSION : 5
VEHICLES : 3
CAPACITY : 10
VEHICLES_MAX_DURATION : 90
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 20 0
3 0 3
4 4 3
5 20 1
DEMAND_SECTION
1 0
2 0
3 4
4 5
5 6
SERVICE_TIME_SECTION
1 0
2 0
3 2
4 1
5 0
TIME_WINDOW_SECTION
1 0 100
2 1 99
3 10 50
4 0 60
5 5 70
VEHICLES_DEPOT_SECTION
1 2
2 1
3 2
DEPOT_SECTION
1
2
-1
EOF
"""
CVRP = """TYPE : CVRP
DIMENSION : 3
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 3
2 0 0
3 4 3
DEMAND_SECTION
1 4
2 0
3 5
DEPOT_SECTION
2
-1
EOF
"""
SOLOMON = """T101

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0    0     0     0   100     0
    1      0    3     4    10    50     2
    2      4    3     5     0    60     1
    3     20    1     6     5    70     0
"""
WEIGHTS = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


def explicit(layout, weights):
    return (
        f"TYPE : CVRP\nCAPACITY : 9\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{weights}\nDEMAND_SECTION\n3 1\n1 0\n4 1\n2 1\nDEPOT_SECTION\n1 -1\n"
    )


def keyword(line, text=CVRP):
    return f"{line}\n{text}"


@pytest.mark.parametrize(
    ("text", "ids", "depots", "metric", "max_duration"),
    [
        (CORDEAU, [1, 2, 3], [[4, 0, 0, 2, 0, 100], [5, 20, 0, 2, 1, 99]], Metric.EUCLIDEAN, 90),
        (VRPLIB, [3, 4, 5], [[1, 0, 0, 1, 0, 100], [2, 20, 0, 2, 1, 99]], Metric.THOUSANDTHS, 90),
        (SOLOMON, [1, 2, 3], [[0, 0, 0, 2, 0, 100]], Metric.EUCLIDEAN, math.inf),
    ],
)
def test_every_value_lands_in_its_field(read_content, text, ids, depots, metric, max_duration):
    problem = read_content(text)
    c, d = problem.customers, problem.depots
    customers = [[0, 3, 4, 2, 10, 50], [4, 3, 5, 1, 0, 60], [20, 1, 6, 0, 5, 70]]
    assert np.column_stack([c.coordinates, c.demand, c.service_time, c.opens, c.closes]).tolist() == customers
    assert np.column_stack([d.ids, d.coordinates, d.vehicles, d.opens, d.closes]).tolist() == depots
    assert (c.ids.tolist(), problem.metric, problem.max_duration) == (ids, metric, max_duration)
    assert (problem.vehicle_capacity, d.already_open.all()) == (10, True)


def test_a_cordeau_file_without_windows_or_a_duration_has_no_times(read_content):
    problem = read_content("2 1 2 1\n0 10\n1 0 3 0 4 1 1 1\n2 4 3 0 5\n3 0 0 0 0 0 0\n")
    assert (problem.has_times, problem.has_fleets, problem.customers.demand.tolist()) == (False, True, [4, 5])


def test_a_cvrp_rounds_to_whole_numbers_and_may_have_its_depot_anywhere(read_content):
    problem = read_content(CVRP)
    assert (problem.customers.ids.tolist(), problem.depots.ids.tolist()) == ([1, 3], [2])
    assert (problem.metric, problem.has_times, problem.has_fleets) == (Metric.NEAREST_INTEGER, False, False)


def test_keywords_for_all_vehicles_and_customers(read_content):
    problem = read_content(keyword("SERVICE_TIME : 2\nDISTANCE : 40\nVEHICLES 3\nVEHICLES_FIXED_COST : 7"))
    assert problem.customers.service_time.tolist() == [2, 2]
    assert (problem.max_duration, problem.depots.vehicles.tolist(), problem.route_cost) == (40, [3], 7)


def test_the_order_of_keywords_sections_and_ids_does_not_matter(read_content):
    head, _, rest = VRPLIB.removesuffix("EOF\n").partition("NODE_COORD_SECTION")
    coordinates, _, others = rest.partition("DEMAND_SECTION")
    backwards = "\n".join(coordinates.split("\n")[::-1])
    others = others.replace("3 4\n4 5\n", "4 5\n3 4\n").replace("1 2\n2 1\n", "2 1\n1 2\n")
    shuffled = f"demand_section{others}NODE_COORD_SECTION{backwards}" + "\n".join(head.split("\n")[::-1])
    assert pack(read_content(shuffled + "\nEOF")) == pack(read_content(VRPLIB))


def test_solomons_fleet_may_be_written_on_two_lines(read_content):
    text = SOLOMON.replace("\nNUMBER     CAPACITY\n  2         10", " NUMBER 2\nCAPACITY 10")
    assert pack(read_content(text)) == pack(read_content(SOLOMON))


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "999 1 2 3 1\n999 4 5 2 4 999 6\n3 5 6 1e30"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("lower_diag_col", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_layout_gives_the_same_matrix_with_the_depot_last(read_content, layout, weights):
    problem = read_content(explicit(layout, weights))
    assert problem.distances.tolist() == WEIGHTS[np.ix_([1, 2, 3, 0], [1, 2, 3, 0])].tolist()
    assert not problem.customers.coordinates.any()


def test_a_full_matrix_keeps_its_direction_and_its_places_for_display(read_content):
    weights = " ".join(map(str, range(16))) + "\nDISPLAY_DATA_SECTION\n1 5 6\n2 0 0\n3 0 0\n4 0 0"
    problem = read_content(explicit("FULL_MATRIX", weights))
    assert (problem.distances[3].tolist(), problem.depots.coordinates.tolist()) == ([1, 2, 3, 0], [[5, 6]])


@pytest.mark.parametrize("text", [CORDEAU, CVRP, SOLOMON])
def test_the_rounding_can_be_chosen(read_content, text):
    assert read_content(text, rounding="tenths-down").metric is Metric.TENTHS_DOWN
    assert read_content(text, rounding="none").metric is Metric.EUCLIDEAN


def test_a_rounding_that_cannot_apply_is_refused(read_content):
    with pytest.raises(InputError, match="fixes the metric as matrix"):
        read_content(explicit("UPPER_ROW", "1 2 3 4 5 6"), rounding="none")
    with pytest.raises(InputError, match="no rounding 'up'; choose from none, nearest-integer"):
        read_content(CVRP, rounding="up")


@pytest.mark.parametrize(
    ("options", "stand"),
    [
        ({"depot_cost": 5}, [False, False]),
        ({"max_depots": 1}, [False, False]),
        ({"already_open": [5]}, [False, True]),
    ],
)
def test_an_option_about_depots_makes_them_sites_to_choose_from(read_content, options, stand):
    assert read_content(CORDEAU, **options).depots.already_open.tolist() == stand


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1" + CORDEAU[1:], r"line 1: .* type 1 \(PVRP\)"),
        (CORDEAU.replace("6 2 3", "6 0 3"), "line 1: the number of vehicles must be"),
        ("6 2 3 2\n90 10\n", "line 2: the file is truncated"),
        (CORDEAU.replace("90 10\n1", "90 11\n1"), "line 3: .* differs from line 2"),
        (CORDEAU.replace("90 10\n1", "1"), "line 3: expected the longest duration .* depot 2 of 2"),
        (CORDEAU.replace("90", "-1"), "line 2: the longest duration must be positive"),
        (CORDEAU.replace(" 10 50", ""), "line 4: .* has 9 values, not 11"),
        ("2" + CORDEAU[1:], "line 4: .* has 11 values, not 9"),
        (
            CORDEAU.replace("2 4 3", "2 4,500 3"),
            "line 5: '4,500' is ambiguous; write 4500, or 4.5000",
        ),
        (CORDEAU.replace("2 4 3", "2 4_5 3"), "line 5: the x is '4_5'"),
        (CORDEAU.replace("2 4 3", "2.5 4 3"), "line 5: an id must be a whole number"),
        (CORDEAU.replace("2 4 3", "1 4 3"), "line 5: customer 1 repeats the id of line 4"),
        (CORDEAU.replace("5 70", "75 70"), "line 6: customer 3 closes at 70, before it opens at 75"),
        (CORDEAU.replace("4 0 0 0 0", "4 0 0 0 2"), "line 7: depot 4 has the demand 2"),
        (CORDEAU.replace("6 2 3", "6 2 4"), "line 8: the file is truncated: it has 5 places"),
        (CORDEAU.replace("6 2 3", "6 2 2"), "line 8: there are 5 places"),
        (CVRP.replace("CVRP", "PDPTW"), "line 1: .* TYPE 'PDPTW'"),
        (CVRP.replace("EUC_2D", "EUC_3D"), "line 4: .* EDGE_WEIGHT_TYPE 'EUC_3D'"),
        (CVRP.replace("EOF", "DRAFT_SECTION\n1 5\nEOF"), "line 16: Depotwise does not model DRAFT_SECTION"),
        (keyword("VEHICLES_MAX_RELOADS : 5"), "line 1: VEHICLES_MAX_RELOADS needs a VEHICLES_RELOAD_DEP"),
        (CVRP.replace("3 4 3", "3 4 3 7 Town"), "line 8: '3 4 3 7 Town' has too many values"),
        (keyword("SERVICE_TIME : 5", VRPLIB), "line 1: SERVICE_TIME cannot be combined with SERVICE_TIME_S"),
        (keyword("SERVICE_TIME : -5"), "line 1: SERVICE_TIME must be from 0"),
        (keyword("EDGE_WEIGHT_SECTION\n1 2 3"), "line 1: EDGE_WEIGHT_SECTION needs"),
        (CVRP.replace("CVRP", "VRPTW"), "line 16: .* it has no TIME_WINDOW_SECTION"),
        (CVRP.replace("CAPACITY : 10\n", ""), "the file has no CAPACITY"),
        (CVRP.replace(": 10", ": 0"), "line 3: CAPACITY must be positive"),
        (
            CVRP.replace("3 5\n", ""),
            "line 11: DEMAND_SECTION is truncated: it has 2 nodes, but DIMENSION is 3",
        ),
        (CVRP.replace("3 5\n", "3 5 1\n"), "line 12: '3 5 1' has too many values"),
        (CVRP.replace("3 5\n", "1 5\n"), "line 12: the id 1 repeats line 10"),
        (
            CVRP.replace("3 5\n", "7 5\n"),
            "line 12: node 7 is in DEMAND_SECTION, but not in NODE_COORD_SECTION",
        ),
        (CVRP.replace("3 5\n", "3 -5\n"), "line 12: customer 3 has the demand -5"),
        (CVRP.replace("3 4 3", "3 4 nan"), "line 8: customer 3 has the y nan"),
        (CVRP.replace("2\n-1", "9\n-1"), "line 14: the depot 9 is not one of the nodes"),
        (CVRP.replace("2\n-1", "-1"), "line 13: DEPOT_SECTION names no depot"),
        (CVRP.replace("2\n-1", "1\n-1"), "line 10: depot 1 has the demand 4"),
        (VRPLIB.replace("VEHICLES : 3", "VEHICLES : 4"), "line 32: .* 3 vehicles, but VEHICLES is 4"),
        (VRPLIB.replace("2 1\n3 2\n", "2 5\n3 2\n"), "line 34: vehicle 2 has the depot 5"),
        (explicit("FUNCTION", "1"), "line 4: .* EDGE_WEIGHT_FORMAT 'FUNCTION'"),
        (
            explicit("UPPER_ROW", "1 2 3\n4 5"),
            "line 7: .* truncated: it has 5 weights, but UPPER_ROW .* takes 6",
        ),
        (explicit("UPPER_ROW", "1 2 3 4 5 6\n7\n8"), "line 7: .* has 8 weights"),
        (explicit("UPPER_ROW", "1 2 3\n-4 5\n6"), "line 7: a weight must be from 0 .* not -4"),
        (SOLOMON.partition("CUSTOMER")[0], "line 4: the header is truncated or incomplete"),
        (SOLOMON.replace("  2         10", "two 10"), "line 5: the number of vehicles is 'two'"),
        (SOLOMON.replace("DEMAND   READY TIME", "READY TIME DEMAND"), "line 8: expected the columns"),
        (SOLOMON.replace("70     0", "70"), "line 13: .* is truncated or incomplete"),
        (SOLOMON.partition("    1  ")[0], "line 10: the file is truncated: it has no customers"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(read_content, text, message):
    with pytest.raises(InputError, match=rf"sample\.txt: {message}"):
        read_content(text)


@pytest.mark.parametrize(("text", "line"), [(CORDEAU, 4), (VRPLIB, 29), (SOLOMON, 11)])
def test_an_unservable_customer_is_named_with_its_line(read_content, text, line):
    with pytest.raises(InfeasibleError, match=rf"sample\.txt: line {line}: customer \d cannot be reached"):
        read_content(text.replace("10 50", "0 2").replace("10    50", "0 2"))


@pytest.mark.parametrize(("text", "spare"), [(VRPLIB, "\nEOF\n"), (CORDEAU, "9\n")])
def test_a_file_cut_anywhere_before_its_last_value_is_refused(read_content, text, spare):
    for length in range(len(text) - len(spare)):
        with pytest.raises(InputError):
            read_content(text[:length])
