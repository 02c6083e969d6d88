import numpy as np
import pytest

from depotwise_solver.check.travel import travel
from depotwise_solver.errors import InputError

AKCA = "2\t2\t50\t7\t0\n0\t99.5\t0\n1\t1\t1\t20\n2\t6\t8\t30\n3\t0\t0\t100\t80\t1\n4\t9\t9\t120\t90\t1\n"
DUHAMEL = """1000
Name         = ring.dat
LowerBound   = UnKnown
BestKnown    = UnKnown
Nodes        = 4
Coords       = Yes
Arcs         = 6
Node-Task    = 2
Nbdepot   =  1

// nodes
Node =  1 , X =   0 , Y =  -2 , SUCC = 2 , 3 *
Node =  2 , X =  10 , Y =   0 , SUCC = 3 *
Node =  3 , X =  10 , Y =  10 , SUCC = 4 *
Node =  4 , X =   0 , Y =  10 , SUCC = 1 *

Arc = 1 ,  From = 1 ,  To = 2 ,  Longueur = 10.50 , Duree = 1.00 *
Arc = 2 ,  From = 1 ,  To = 3 ,  Longueur = 40.00 , Duree = 1.00 *
Arc = 3 ,  From = 2 ,  To = 3 ,  Longueur = 11.00 , Duree = 1.00 *
Arc = 4 ,  From = 3 ,  To = 4 ,  Longueur = 19.00 , Duree = 1.00 *
Arc = 5 ,  From = 3 ,  To = 4 ,  Longueur = 12.00 , Duree = 1.00 *
Arc = 6 ,  From = 4 ,  To = 1 ,  Longueur = 13.00 , Duree = 1.00 *

Noeud = 1 ,  Rank = 3 ,  Qty = 17 ,  Duree = 0.17 *
Noeud = 2 ,  Rank = 4 ,  Qty = 14 ,  Duree = 0.14 *

Hubs = 1 , Capacity = 200 ,  Cost = 900 , Rank = 1 *

Truck,  Capacity = 60 ,  Range = 999999 , cost = 45 *

END OF FILE
"""


def test_every_value_of_an_akca_file_lands_in_its_field(read_content, said):
    problem = read_content(AKCA)
    c, d = problem.customers, problem.depots
    assert np.column_stack([c.ids, c.coordinates, c.demand]).tolist() == [[1, 1, 1, 20], [2, 6, 8, 30]]
    sites = np.column_stack([d.ids, d.coordinates, d.opening_cost, d.capacity])
    assert sites.tolist() == [[3, 0, 0, 100, 80], [4, 9, 9, 120, 90]]
    assert (problem.vehicle_capacity, problem.route_cost, problem.has_fleets) == (50, 7, False)
    assert "line 5: a depot's last value, its number of vehicles, is no limit" in said.text


@pytest.mark.parametrize(("flag", "length"), [(0, 2**0.5), (1, 2), (2, 1)])
def test_akcas_flag_chooses_the_rounding(read_content, flag, length):
    problem = read_content(AKCA.replace("99.5\t0", f"99.5\t{flag}"))
    assert travel(problem, np.array([2]), np.array([0])).item() == length


def test_a_cost_per_unit_of_demand_is_not_left_out_in_silence(read_content, said):
    read_content(AKCA.replace("7\t0", "7\t3"))
    assert "it would add 150 to every solution" in said.text


def test_duhamels_legs_are_the_shortest_paths_along_one_way_arcs(read_content, said):
    problem = read_content(DUHAMEL)
    assert problem.distances.tolist() == [[0, 12, 25], [34.5, 0, 13], [21.5, 33.5, 0]]
    c, d = problem.customers, problem.depots
    assert np.column_stack([c.coordinates, c.demand]).tolist() == [[10, 10, 17], [0, 10, 14]]
    assert np.column_stack([d.coordinates, d.opening_cost, d.capacity]).tolist() == [[0, -2, 900, 200]]
    assert (problem.vehicle_capacity, problem.route_cost, problem.has_times) == (60, 45, False)
    assert "the times in Duree" in said.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AKCA.replace("99.5\t0", "99.5\t3"), "line 2: the rounding flag must be"),
        (AKCA.rpartition("4\t9")[0], "line 5: the file is truncated: it has 3 places"),
        (AKCA.replace("8\t30", "8\t-30"), "line 4: customer 2 has the demand -30"),
        (DUHAMEL.replace("999999", "500"), "line 29: .* Range of 500"),
        (DUHAMEL.replace("Rank = 4", "Rank = 9"), "line 25: Rank is 9, which is no Node"),
        (DUHAMEL.replace("= 6\n", "= 7\n"), "line 7: Arcs is 7, but the file lists 6"),
        (DUHAMEL.replace("10.50", "-1"), "line 17: Longueur must be from 0"),
        (DUHAMEL.replace("Rank = 1 ", "Rank = 1 , Toll = 5"), "line 27: .* no line of Duhamel's format"),
        (DUHAMEL.partition("5 *\n\nEND")[0], "the file is truncated"),
        ("1\t1\t1\t5\t9\t0\t0\t0\n0\t0\t0\t1\n", "this looks like a two-echelon LRP"),
        ("2\t9\t1\n0\t4\t5\t0\t0\t99\t0\t0\t0\n", "this looks like .* Li and Lim's format"),
        ("1 30 40 7\n2 31 45 9\n", "this looks like a table without a header"),
    ],
)
def test_a_fault_is_named(read_content, text, message):
    with pytest.raises(InputError, match=rf"sample\.txt: {message}"):
        read_content(text)
