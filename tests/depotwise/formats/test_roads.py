"""Road matrices. Every form gives the customers a and 007, and then the site D."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest

from depotwise.formats.files import limits
from depotwise_solver.errors import InputError

CUSTOMERS = "id,lat,lon,demand\na,48.1,11.5,1\n007,48.11,11.5,1\n"
SITES = "id,lat,lon\nD,48.12,11.5\n"
KM = [[0, 1.5, 3], [math.inf, 0, 1.25], [2.5, 2, 0]]
GRID = ",a,007,D\na,0,1.5,3\n007,,0,1.25\nD,2.5,2,0\n"
TRIPLES = [("a", "007", 1.5), ("a", "D", 3), ("007", "D", 1.25), ("D", "a", 2.5), ("D", "007", 2)]
PAIRS = "".join(f"{start},{end},{km}\n" for start, end, km in TRIPLES)
PLACES = [[11.5001, 48.1], [11.5, 48.1101], [11.5, 48.12]]


def npy(array, **options):
    np.save(file := io.BytesIO(), array, **options)
    return file.getvalue()


def reply(order=(0, 1, 2), kinds=("distances", "durations")):
    rows = [[None if KM[a][b] == math.inf else KM[a][b] for b in order] for a in order]
    scales = {"distances": 1000, "durations": 120}
    tables = {kind: [[value and value * scales[kind] for value in row] for row in rows] for kind in kinds}
    waypoints = [{"name": "Rue [1]", "location": PLACES[place]} for place in order]
    return json.dumps({"code": "Ok", **tables, "sources": waypoints, "destinations": waypoints}, indent=1)


@pytest.fixture
def with_roads(read_table, saved):
    def read_with(content, option="distances", sites=SITES, customers=CUSTOMERS, **options):
        return read_table(customers, sites, **{option: saved("roads", content)}, **options)

    return read_with


FORMS = {
    "grid": GRID,
    "title": "Road distances\n\n" + GRID,
    "decimal commas": GRID.replace(",", ";").replace(".", ",").encode("utf-16"),
    "no corner": GRID[1:],
    "other order, more places": "km,D,z,007,a\n007,1.25,9,0,n/a\nz,9,0,9,9\na,3,9,1.5,-\nD,0,9,2,2.5\n",
    "zeros lost": GRID.replace("007", "7"),
    "metres": "m,a,007,D\na,0,1500,3000\n007,inf,0,1250\nD,2500,2000,0\n",
    "pairs": "from,to,km\na,007,1.5\na,D,3\n007,D,1.25\nD,a,2.5\nD,007,2\n",
    "pairs by letters": "i,j,km\n" + PAIRS,
    "pairs without a header": PAIRS,
    "pairs in German": "Von;Nach;Entfernung\n" + PAIRS.replace(",", ";").replace(".", ","),
    "pairs by order": "one,other,value\n" + PAIRS,
    "pairs from a GIS": "InputID,TargetID,Distance\n" + PAIRS,
    "pairs after an index": ",u,v,dist\n" + "".join(f"{n},{row}\n" for n, row in enumerate(PAIRS.split())),
    "pairs, destination first": "to_node,from_node,road_km\n"
    + "".join(f"{b},{a},{km}\n" for a, b, km in TRIPLES),
    "pairs in a workbook": {"Roads": [["i", "j", "km"], *TRIPLES]},
    "pairs in JSON": json.dumps([dict(zip(("i", "j", "km"), row, strict=True)) for row in TRIPLES]),
    "pairs in Parquet": pd.DataFrame(TRIPLES, columns=["i", "j", "km"]).to_parquet(),
    "workbook": {"Roads": [[None, "a", "007", "D"], ["a", *KM[0]], ["007", None, 0, 1.25], ["D", *KM[2]]]},
    "npy": npy(np.array(KM)),
    "npy by columns": npy(np.asfortranarray(np.where(np.isinf(KM), np.nan, KM), np.float32)),
    "osrm": reply(),
    "osrm, site first": reply((2, 0, 1)),
    "osrm, any order": reply((1, 0, 2)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_matrix(with_roads, form):
    problem = with_roads(FORMS[form])
    assert problem.distances.tolist() == KM
    assert (problem.distance_unit, problem.geographic) == ("km", True)


def test_arrays_and_frames_are_matrices_and_stay_untouched(read_table):
    given = np.array(KM) * 1000
    assert read_table(CUSTOMERS, SITES, distances=given, distance_unit="m").distances.tolist() == KM
    assert given[0, 1] == 1500
    frame = pd.DataFrame(KM, index=["a", "007", "D"], columns=["a", "007", "D"]).iloc[::-1]
    assert read_table(CUSTOMERS, SITES, distances=frame).distances.tolist() == KM


def test_a_reply_gives_durations_too_unless_there_is_a_speed(with_roads):
    assert with_roads(reply()).durations.tolist() == (2 * np.array(KM)).tolist()
    assert with_roads(reply(), speed=30).durations is None


def test_durations_alone_are_the_cost(with_roads, said):
    problem = with_roads(reply(kinds=["durations"]), "durations")
    assert (problem.distances[0, 1], problem.distance_unit) == (3, "min")
    assert "costed by the minute" in said.text


def test_a_matrix_needs_neither_coordinates_nor_sites(with_roads):
    problem = with_roads(GRID, sites=None, customers="id,demand\na,1\nD,1\n")
    assert problem.distances.tolist() == [[0, 3], [2.5, 0]]
    assert problem.depots_at_customers
    assert not problem.has_coordinates


def test_half_a_matrix_holds_both_ways(with_roads):
    problem = with_roads(",a,007,D\na,0,,\n007,1.5,0,\nD,3,2,0\n")
    assert problem.distances.tolist() == [[0, 1.5, 3], [1.5, 0, 2], [3, 2, 0]]


def test_a_wrong_unit_is_warned_of(with_roads, said):
    with_roads(npy(np.array(KM) * 1000))
    assert "is --distance-unit right?" in said.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID.replace("D", "E"), "no row for 'D'"),
        (GRID.replace("1.25", "far"), "row 3, column 'D': 'far' is not a number"),
        (GRID.replace("1.25", "-1"), "row 3, column 'D': '-1' is negative"),
        (GRID.replace(",2,0", ""), "row 4: there are 1 values for the header's 3 ids"),
        (GRID + "a,0,1,1\n", "two rows have the label 'a'"),
        (";a;007;D\na;0;1.500;3\n007;1;0;1\nD;2;2;0\n", "'1.500' is ambiguous"),
        ("from,to,km\na,D,1\na,D,2\n", "row 3, column 'to': 'D' ends a pair that is listed before"),
        (npy(np.zeros((2, 2))), "2 rows, but needs one for each of the 2 customers and then the 1 site"),
        (npy(np.zeros((3, 2))), "must be square"),
        (npy(np.zeros((3, 3), object), allow_pickle=True), "must hold numbers, not object"),
        (npy(np.zeros((3, 3)))[:-9], "damaged or truncated"),
        (reply().replace("1250.0", "-1250"), "from '007' to 'D' is -1.25 km, which is negative; write"),
        (npy(np.full((3, 3), 1e16)), "from 'a' to '007' is 1e.16 km, above"),
        ("i,j,toll,grade\na,D,1,2\nD,a,1,2\n", "no column holds the distances; call the columns"),
        (reply()[:70], "truncated"),
        (reply((0, 1)), "no source of its own for 'D'"),
        (reply().replace("48.1", "47.1"), "no source within 5 km of 'a'"),
        ('{"code": "TooBig", "message": "Too many"}', "an error from OSRM: TooBig"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_matrix_is_refused_with_its_place(with_roads, content, message):
    with pytest.raises(InputError, match=f"roads: .*{message}"):
        with_roads(content)


def test_a_label_of_two_places_is_refused(with_roads):
    with pytest.raises(InputError, match="'a' could be a customer or a site"):
        with_roads(GRID, sites=SITES.replace("D", "a"))


@pytest.mark.parametrize("form", ["grid", "pairs", "npy", "osrm"])
def test_a_matrix_over_the_limit_is_refused(with_roads, monkeypatch, form):
    monkeypatch.setattr(limits, "MATRIX_PLACES", 2)
    with pytest.raises(InputError, match="more than the limit of 2 places"):
        with_roads(FORMS[form])


@pytest.mark.parametrize("header", ["i,j,km\n", ""])
def test_numbered_pairs_are_no_grid(with_roads, header):
    problem = with_roads(f"{header}1,2,8\n2,1,9\n", sites="id\n2\n", customers="id,demand\n1,1\n")
    assert problem.distances.tolist() == [[0, 8], [9, 0]]


@pytest.mark.parametrize("given", [TRIPLES, pd.DataFrame(TRIPLES, columns=["origin", "dest", "km"])])
def test_pairs_may_come_from_python(read_table, given):
    assert read_table(CUSTOMERS, SITES, distances=given).distances.tolist() == KM


def test_a_pairs_toll_is_warned_of(with_roads, said):
    with_roads("from,to,km,toll\n" + PAIRS.replace("\n", ",2\n"))
    assert "is not used: 'toll'" in said.text


@pytest.mark.parametrize(
    "content",
    [
        reply().replace("1250.0", "-4.2"),
        GRID.replace("1.25", "-0.004"),
        npy(np.where(np.equal(KM, 1.25), -1e-9, KM)),
    ],
    ids=["osrm", "grid", "npy"],
)
def test_a_slightly_negative_cell_is_zero(with_roads, said, content):
    assert with_roads(content).distances[1].tolist() == [math.inf, 0, 0]
    assert "roads: 1 slightly negative cell read as 0: the distance from '007' to 'D'" in said.text


def test_minus_one_metre_may_be_a_code(with_roads):
    with pytest.raises(InputError, match="for a forbidden pair null"):
        with_roads(npy(np.full((3, 3), -1)), distance_unit="m")


@pytest.mark.parametrize("customers", [CUSTOMERS, "id,demand\na,1\n007,1\n"])
def test_a_place_far_from_its_road_is_named_once(with_roads, said, customers):
    sites = SITES if "lat" in customers else "id\nD\n"
    with_roads(reply(), customers=customers, sites=sites)
    assert "nearest road" not in said.text
    far = json.loads(reply())
    far["sources"][1]["distance"] = 30_950
    with_roads(json.dumps(far), customers=customers, sites=sites)
    assert said.text.count("far from '007' (31 km away)") == 1
