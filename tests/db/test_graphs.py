import pytest

from depotwise_db.storage import chunks
from depotwise_solver.plans.settings import Settings
from depotwise_solver.roads import graphs
from depotwise_solver.roads.network import RoadsError
from tests.solver.roads.town import homes, needs_osrm, town

pytestmark = needs_osrm


def test_a_graph_is_stored_once_and_goes_with_its_last_job(store, database):
    jobs = [store.submit(town(homes(count), [(0, 3)]), Settings()) for count in (3, 4)]
    for job, left in zip(jobs, (1, 0), strict=True):
        assert len(database.run("SELECT id FROM graphs")) == 1
        store.cancel(job)
        store.delete(job)
        assert len(database.run("SELECT DISTINCT graph_id FROM graph_chunks")) == left


def test_another_machine_gets_the_graph_whole_or_not_at_all(store, database, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 4096)
    roads = store.problem(store.submit(town(homes(3), [(0, 3)]), Settings())).roads
    monkeypatch.setattr(graphs, "root", lambda: tmp_path / "first")
    assert graphs.digest_of(graphs.folder_of(roads)) == roads.graph
    assert graphs.folder_of(roads).parent == tmp_path / "first"
    monkeypatch.setattr(graphs, "root", lambda: tmp_path / "second")
    database.run("DELETE FROM graph_chunks WHERE position = 1")
    with pytest.raises(RoadsError, match=r"the stored graph of town\.osm is damaged"):
        graphs.folder_of(roads)
    assert not any(each.is_dir() for each in (tmp_path / "second").iterdir())
