import json
from itertools import pairwise

import pytest

from depotwise import InputError


def features(made):
    collection = json.loads(made.write("plan.geojson").read_bytes(), parse_constant=pytest.fail)
    assert collection.keys() == {"type", "costs", "features"}
    return collection["features"]


def test_routes_customers_and_depots_are_features(one_route):
    route, first, _, depot = features(
        one_route((7, 45), [(8, 45), (8, 46)], extras={"kind": ["shop", "café"]})
    )
    assert route["geometry"] == {"type": "LineString", "coordinates": [[7, 45], [8, 45], [8, 46], [7, 45]]}
    assert first["geometry"] == {"type": "Point", "coordinates": [8, 45]}
    assert first["properties"] == {
        "kind": "customer",
        "route": 1,
        "stop": 1,
        "depot": "D",
        "customer": 1,
        "demand": 1,
        "distance_km": 78.626,
        "cost_to_serve": pytest.approx((78.626 + 135.786) / 2 + 111.195 / 2, abs=0.002),
        "input_kind": "shop",
    }
    assert (depot["properties"]["kind"], depot["properties"]["capacity"]) == ("depot", None)


def test_a_route_is_cut_where_it_crosses_the_date_line(one_route):
    assert features(one_route((179, 10), [(-177, 14)]))[0]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[179, 10], [180, 11]], [[-180, 11], [-177, 14], [-180, 11]], [[180, 11], [179, 10]]],
    }


@pytest.mark.parametrize(
    ("depot", "places"),
    [((180, 0), [(-180, 0)]), ((180, 0), [(-180, 5)]), ((-179, 0), [(180, 1), (179, 2)]), ((5, 5), [(5, 5)])],
)
def test_places_on_the_date_line_or_on_their_depot_give_valid_lines(one_route, depot, places):
    geometry = features(one_route(depot, places))[0]["geometry"]
    lines = geometry["coordinates"] if geometry["type"] == "MultiLineString" else [geometry["coordinates"]]
    assert lines
    for line in lines:
        assert len(line) >= 2
        assert all(abs(here[0] - there[0]) <= 2 and abs(there[0]) <= 180 for here, there in pairwise(line))


def test_a_problem_without_longitudes_is_refused(shops, matrix_only):
    for made, cause in ((shops, "x and y in a plane"), (matrix_only, "no coordinates")):
        with pytest.raises(InputError, match=f"plan.geojson: GeoJSON needs longitudes.*{cause}"):
            made.write("plan.geojson")
        assert not list(made.folder.iterdir())
