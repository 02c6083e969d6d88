import gzip
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from depotwise import InputError
from depotwise_solver.check.travel import travel
from depotwise_solver.roads import graphs
from depotwise_solver.roads.preparation import prepared
from tests.solver.roads.town import ALONG, MAP, needs_osrm, town

pytestmark = needs_osrm


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(graphs, "root", lambda: tmp_path / "roads")
    return tmp_path / "roads"


def folders(cache):
    return [each for each in cache.iterdir() if each.is_dir()]


def test_a_graph_is_prepared_once_for_each_content_and_profile(cache, tmp_path):
    heard = []
    first = prepared(MAP, "car", heard.append)
    assert heard == sorted(heard) and heard[0] == 0 < heard[-1] <= 1
    heard.clear()
    assert prepared(Path(shutil.copy(MAP, tmp_path / "no suffix")), "car", heard.append).graph == first.graph
    assert heard == []
    (changed := tmp_path / "town.osm.gz").write_bytes(
        gzip.compress(MAP.read_bytes().replace(b"oneway", b"note"))
    )
    others = prepared(changed, "car", heard.append), prepared(MAP, "foot", heard.append)
    assert len({first.graph, *(each.graph for each in others)}) == len(folders(cache)) == 3


@pytest.mark.parametrize("share", [0.01, 0.3])
def test_an_interrupted_preparation_leaves_nothing(cache, share):
    def interrupt(done):
        if done > share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        prepared(MAP, "car", interrupt)
    assert folders(cache) == []
    # A process that is killed cannot tidy up.
    [lock] = cache.iterdir()
    lock.with_suffix(".draft").mkdir()
    (lock.with_suffix(".draft") / "map.osrm.hsgr").write_text("half")
    assert [cache / prepared(MAP, "car", lambda done: None).graph] == folders(cache)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MAP.read_bytes()[:3000], "is damaged or incomplete"),
        (b"\0\0\0\x0d\n\tOSMHeader\x18\x7f" + bytes(20), "is damaged or incomplete"),
        (MAP.read_bytes().replace(b"highway", b"barrier"), "has no roads that the profile car may use"),
        (b'<osm version="0.6"></osm>', "has no roads"),
        (b"id,lat,lon\n", "is no OpenStreetMap extract"),
        (b"", "is no OpenStreetMap extract"),
    ],
    ids=["cut xml", "cut pbf", "no roads", "nothing", "a table", "empty"],
)
def test_an_unfit_extract_is_named_with_the_cause(cache, tmp_path, content, cause):
    (extract := tmp_path / "bad.osm.pbf").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.osm.pbf: .*{cause}"):
        prepared(extract, "car", lambda done: None)


def test_a_lua_file_is_a_profile(tmp_path):
    """It lies apart from OSRM's library of scripts, and lets cars go against the one-way street."""
    import osrm

    usual = (Path(osrm.__file__).parent / "share/profiles/car.lua").read_text()
    (script := tmp_path / "rude.lua").write_text(usual.replace("WayHandlers.oneway,", ""))
    problem = town([(1, 1.5)], [(1, 2.5)], profile=script)
    assert travel(problem, np.array([1]), np.array([0])) == pytest.approx(ALONG, rel=0.01)
    script.write_text("this is no Lua")
    with pytest.raises(InputError, match=r"rude\.lua: OSRM cannot run this profile"):
        town([(1, 1)], [(1, 2)], profile=script)
    with pytest.raises(InputError, match="no profile 'truck'; choose from car, bicycle, foot"):
        town([(1, 1)], [(1, 2)], profile="truck")


@pytest.mark.parametrize(
    ("version", "remedy"), [((3, 11), "Python 3.12 or newer"), ((3, 12), "OSRM: run `pip")]
)
def test_without_osrm_the_error_says_what_to_do(monkeypatch, version, remedy):
    monkeypatch.setitem(sys.modules, "osrm", None)
    monkeypatch.setattr(sys, "version_info", version)
    with pytest.raises(InputError, match=remedy):
        prepared(MAP, "car", lambda done: None)
