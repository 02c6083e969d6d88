"""Roads through the real queue."""

import json
import shutil

import numpy as np
import pytest

from depotwise import read, solve
from depotwise_solver.roads import graphs
from tests.solver.roads.town import ACROSS, ALONG, EXAMPLES, MAP, at, homes, needs_osrm, routed

pytestmark = needs_osrm


def options(given):
    return given["path"], "--depots", given["depots"], "--capacity", given["capacity"]


def test_workers_get_the_map_from_the_store_and_find_the_routes_of_one_process(
    user_with_stack, tables, tmp_path, monkeypatch
):
    """Only the client has the extract and its graph, in a cache of its own."""
    given, user = tables(homes(400), [(0, 3), (7, 1)]), user_with_stack
    (extract := tmp_path / "other.osm").write_text(MAP.read_text().replace("The Bridge", "Old Bridge"))
    theirs = graphs.root()
    with monkeypatch.context() as elsewhere:
        elsewhere.setitem(user.variables, "DEPOTWISE_CACHE", str(tmp_path / "cache"))
        elsewhere.setattr(graphs, "root", lambda: tmp_path / "cache/roads")
        problem = read(**given, roads=extract)
        alone = solve(problem, effort=0.05, in_process=True)
        shutil.rmtree(theirs / problem.roads.graph, ignore_errors=True)
        job = user.run("submit", *options(given), "--roads", extract, "--effort", 0.05).stdout.strip()
    extract.unlink()
    user.until(lambda: user.status(job)["state"] not in ("queued", "running"))
    user.run("result", job, "-o", tmp_path / "plan.json", "-o", tmp_path / "plan.geojson")
    saved = json.loads((tmp_path / "plan.json").read_bytes())
    assert [
        stop for route in saved["routes"] for stop in route["customers"]
    ] == alone.routes.customers.tolist()
    assert (theirs / problem.roads.graph).is_dir()


def test_a_plan_from_a_server_follows_the_streets(user_with_stack, tables, tmp_path):
    given = tables([(4, 0.5)], [(3, 0.5)])
    outputs = [f"--output={tmp_path / name}" for name in ("plan.geojson", "plan.html", "plan.svg")]
    with routed() as url:
        shown = user_with_stack.run("solve", *options(given), "--roads", url, "--effort", 0.01, *outputs)
    layer = json.loads((tmp_path / "plan.geojson").read_bytes())
    route, stop, _ = layer["features"]
    line = np.array(route["geometry"]["coordinates"])
    assert line[[0, -1]] == pytest.approx(at((3, 0.5), (3, 0.5)))
    assert all(
        np.isclose(line, corner, rtol=0, atol=1e-5).all(axis=1).sum() == 2 for corner in at((3, 5), (4, 5))
    )
    assert stop["properties"]["arrival"].startswith("00:0") and stop["properties"]["arrival"] > "00:07"
    for text in (
        shown.stdout,
        *((tmp_path / f"plan.{form}").read_text() for form in ("geojson", "html", "svg")),
    ):
        assert "© OpenStreetMap contributors" in text and url not in text


def test_check_costs_todays_routes_on_the_roads(user, tables, tmp_path):
    given = tables([(4, 0.5), (60, 40)], [(3, 0.5)])
    (tmp_path / "today.csv").write_text("route,depot,stop,customer\nVan,s1,1,h1\nVan,s1,2,h2\n")
    shown = user.run("check", *options(given), tmp_path / "today.csv", "--roads", MAP, "--skip-bad-rows")
    [distance] = (line.split()[1] for line in shown.stdout.splitlines() if line.startswith("Distance"))
    assert float(distance) == pytest.approx(2 * (9 * ALONG + ACROSS), rel=0.01)
    refused = user.run("check", *options(given), "--roads", MAP, expect=2)
    assert "customer h2 is outside the map" in refused.stderr


def test_matrix_writes_what_distances_reads(user, tables, tmp_path):
    given = tables(homes(5), [(3, 0.5)])
    assert "give --roads" in user.run("matrix", given["path"], "-o", tmp_path / "km.csv", expect=2).stderr
    assert (
        "is an input"
        in user.run("matrix", given["path"], "--roads", MAP, "-o", given["path"], expect=2).stderr
    )
    user.run("matrix", given["path"], "--depots", given["depots"], "--roads", MAP, "-o", tmp_path / "km.csv")
    assert read(**given, distances=tmp_path / "km.csv").durations.shape == (6, 6)


def test_a_study_takes_roads(user_with_stack, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    (study := tmp_path / "examples/town.toml").write_text(
        'file = "town_homes.csv"\n[options]\ndepots = "town_sites.csv"\ncapacity = 20\nroads = "town.osm"\n'
        '[[scenario]]\nname = "Both banks"\n'
        '[[scenario]]\nname = "West"\nstatus = { EAST = "closed", BRIDGE = "closed" }\n'
    )
    user_with_stack.run(
        "study", study, "--effort", 0.02, "-o", tmp_path / "study.json", "-o", tmp_path / "study.html"
    )
    both, west = json.loads((tmp_path / "study.json").read_bytes())["scenarios"]
    assert (both["depots"], west["depots"]) == (["WEST", "EAST"], ["WEST"])
    assert west["cost"] > both["cost"] + 5
