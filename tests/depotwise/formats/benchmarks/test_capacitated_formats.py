import json

import pytest

from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Metric

PRODHON = "3\n2\n0 0\n10 0\n3 0\n3 4\n10 1.5\n10\n9\n8\n4\n5\n3\n100\n200\n1000\n0\n"
SCHNEIDER = json.dumps(
    {
        "customers": [
            {"demand": 4, "index": 2, "x": 3, "y": 0},
            {"demand": 5, "index": 3, "x": 3, "y": 4},
            {"demand": 3, "index": 4, "x": 10, "y": 1.5},
        ],
        "depots": [
            {"capacity": 9, "costs": 100, "index": 0, "x": 0, "y": 0},
            {"capacity": 8, "costs": 200, "index": 1, "x": 10, "y": 0},
        ],
        "name": "tiny",
        "type": "schneider",
        "vehicle_capacity": 10,
        "vehicle_costs": 1000,
    },
    indent=1,
)
both_formats = pytest.mark.parametrize("text", [PRODHON, SCHNEIDER], ids=["prodhon", "schneider"])


def prodhon_with(number, line):
    lines = PRODHON.splitlines()
    lines[number - 1] = line
    return "\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [PRODHON, SCHNEIDER, prodhon_with(3, " 0\t0  .0  0.000"), PRODHON.replace("4\n5\n3\n", "\n4 5 3\n\n")],
    ids=["prodhon", "schneider", "padded depot line", "demands on one line"],
)
def test_every_value_finds_its_place(read_content, text):
    problem = read_content(text)
    assert problem.customers.coordinates.tolist() == [[3, 0], [3, 4], [10, 1.5]]
    assert problem.customers.demand.tolist() == [4, 5, 3]
    assert problem.depots.coordinates.tolist() == [[0, 0], [10, 0]]
    assert problem.depots.capacity.tolist() == [9, 8]
    assert problem.depots.opening_cost.tolist() == [100, 200]
    assert (problem.vehicle_capacity, problem.route_cost, problem.metric) == (10, 1_000, Metric.HUNDREDTHS_UP)


def test_prodhon_ids_count_from_one_and_schneider_ids_are_the_files(read_content):
    prodhon, schneider = read_content(PRODHON), read_content(SCHNEIDER)
    assert (prodhon.customers.ids.tolist(), prodhon.depots.ids.tolist()) == ([1, 2, 3], [1, 2])
    assert (schneider.customers.ids.tolist(), schneider.depots.ids.tolist()) == ([2, 3, 4], [0, 1])


def test_a_closing_flag_of_one_means_real_distances(read_content):
    assert read_content(prodhon_with(17, "1")).metric is Metric.EUCLIDEAN


@both_formats
def test_options_replace_the_files_values(read_content, text):
    problem = read_content(text, capacity=2, depot_cost=7, demands="unit", already_open=[1])
    assert problem.vehicle_capacity == 2
    assert problem.customers.demand.tolist() == [1, 1, 1]
    assert sorted(problem.depots.cost_to_open) == [0, 7]


@both_formats
@pytest.mark.parametrize("options", [{"window": (0, 9, 0, 9)}, {"demands": "variable"}])
def test_geographic_options_are_refused_in_the_plane(read_content, text, options):
    with pytest.raises(InputError, match="longitudes and latitudes"):
        read_content(text, **options)


@both_formats
def test_a_cut_anywhere_is_noticed(read_content, text):
    for length in range(1, len(text.rstrip())):
        with pytest.raises(InputError, match=r"sample\.txt: line \d+"):
            read_content(text[:length])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (prodhon_with(1, "0"), "line 1: the number of customers must be a whole number"),
        (prodhon_with(1, "4"), "line 8: expected the x and y of customer 4, but found '10'"),
        (prodhon_with(1, "2"), "line 14: the closing flag must be"),
        (prodhon_with(3, "0 0 50 2"), "line 3: expected the x and y of depot 1"),
        (prodhon_with(6, "3 inf"), "line 6: customer 2 has the y inf"),
        (prodhon_with(8, "-10"), "line 8: the vehicle capacity must be positive"),
        (prodhon_with(10, "-8"), "line 10: depot 2 has the capacity -8, which is negative"),
        (prodhon_with(12, "five"), "line 12: the demand of customer 2 is 'five'"),
        (prodhon_with(16, "-1"), "line 16: the cost per route"),
        (prodhon_with(17, "2"), "line 17: the closing flag must be 0"),
        (PRODHON + "5\n", "line 18: '5' comes after the closing flag"),
        (SCHNEIDER.replace('"index": 4', '"index": 2'), r"customers\[2\].index: customer 2 repeats the id"),
        (SCHNEIDER.replace('"index": 4', '"index": 4.5'), r"customers\[2\].index: an id must be"),
        (
            SCHNEIDER.replace('"costs": 200', '"costs": -2'),
            r"depots\[1\].costs: depot 1 has the opening cost -2",
        ),
        (SCHNEIDER.replace('"demand": 5', '"demand": true'), r"customers\[1\].demand: this must be a number"),
        (SCHNEIDER.replace('"demand": 5,', ""), r"customers\[1\].demand: this is missing"),
        (SCHNEIDER.replace('"demand": 5', '"demand": 5, "due": 1'), r"customers\[1\].due: this key has no"),
        (SCHNEIDER.replace('"demand": 5', '"demand": 5, "demand": 1'), "the key 'demand' twice"),
        (SCHNEIDER.replace("1.5", "NaN"), r"customers\[2\]: customer 4 has the y nan"),
        (SCHNEIDER.replace('capacity": 10', 'capacity": 0'), "vehicle_capacity: .* greater than 0"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_fault_is_named_with_its_file_and_place(read_content, text, message):
    with pytest.raises(InputError, match=rf"sample\.txt: .*({message})"):
        read_content(text)


def test_infeasible_files_are_refused_with_figures(read_content):
    with pytest.raises(InfeasibleError, match="line 12: customer 2 has a demand of 11"):
        read_content(prodhon_with(12, "11"))
    with pytest.raises(InfeasibleError, match=r"total demand is 12, .* limit of 1 allows, 9"):
        read_content(PRODHON, max_depots=1)
