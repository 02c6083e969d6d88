"""This release opens what the first release stored, and finishes its jobs."""

import dataclasses
import gzip
import hashlib
import json
import struct
import subprocess
from contextlib import closing
from enum import Enum

import numpy as np
import pytest

import depotwise
from depotwise.embedded import postgres
from depotwise_db import JobState, Store
from depotwise_db.database import Database
from depotwise_db.schema import versions
from depotwise_db.schema.tables import metadata
from depotwise_db.storage import chunks
from depotwise_solver import packing
from depotwise_solver.plans.methods import METHODS, load_method
from tests.db.test_schema import catalog
from tests.db.version_1 import VERSION_1
from tests.service.cluster import Cluster, eventually

CHECKSUM = "2de94ed3f754522780cefb68f8e03e7f0435a07749415d218de8b2b73c84e49b"
CLASSES = json.loads((VERSION_1 / "classes.json").read_text())
SOLUTIONS = sorted(path.name.removesuffix(".solution.json") for path in VERSION_1.glob("*.solution.json"))


def restore(url):
    psql = [postgres.in_wheel("psql"), "--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1", url]
    dump = gzip.decompress((VERSION_1 / "database.sql.gz").read_bytes())
    subprocess.run(psql, input=dump, check=True, stdout=subprocess.DEVNULL)
    return url


@pytest.fixture(scope="module")
def migrated_url(new_database_url):
    """For the tests that only read."""
    url = restore(new_database_url())
    with closing(Database(url)) as database:
        versions.migrate(database)
    return url


@pytest.fixture
def database_url(migrated_url):
    return migrated_url


@pytest.fixture
def lasting_values(database):
    """The bytes of all that outlives an upgrade, by kind and owner."""
    for method in METHODS:
        load_method(method)
    with database.session() as session:
        return {
            (kind, owner_id): chunks.read(session, owner, kind, owner_id)
            for owner in ("instance", "job")
            for kind, owner_id in database.run(f"SELECT DISTINCT kind, {owner}_id FROM {owner}_chunks")
        }


def assert_whole(value, data, classes):
    """The value has all that the bytes hold, under the same names. Add the classes met to `classes`."""
    (length,) = struct.unpack_from("<Q", data, 8)
    header = json.loads(data[16 : 16 + length])
    arrays = packing._read_arrays(data, 16 + length, header["arrays"])

    def compare(value, tree, place):
        match tree:
            case {"array": index}:
                np.testing.assert_array_equal(value, arrays[index], place)
            case {"pairs": pairs}:
                compare(list(value.items()), pairs, place)
            case {"class": name, "member": member}:
                classes.add(name)
                assert value.value == member, place
            case {"class": name, "fields": fields}:
                classes.add(name)
                for field, inner in fields.items():
                    compare(getattr(value, field), inner, f"{name}.{field}")
            case list():
                for item, inner in zip(value, tree, strict=True):
                    compare(item, inner, place)
            case _:
                np.testing.assert_equal(value, tree, place)

    compare(value, header["value"], "")


def assert_contains(new, old, place=""):
    """A JSON document may have gained keys."""
    if isinstance(old, dict):
        for key in old:
            assert_contains(new[key], old[key], f"{place}/{key}")
    elif isinstance(old, list):
        for item, old_item in zip(new, old, strict=True):
            assert_contains(item, old_item, place)
    else:
        assert new == (pytest.approx(old, rel=1e-12) if isinstance(old, float) else old), place


def test_fixtures_are_those_of_the_first_release():
    paths = sorted(path for path in VERSION_1.iterdir() if path.suffix in (".gz", ".json", ".txt"))
    assert hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest() == CHECKSUM


def test_database_migrates_to_the_models(database, new_database_url):
    with closing(Database(new_database_url())) as modelled:
        with modelled.transaction() as session:
            metadata.create_all(session.connection)
        assert catalog(database) == catalog(modelled)


def test_lasting_values_open_whole_and_their_classes_lose_no_member(lasting_values):
    assert {kind for kind, _ in lasting_values} == {"problem", "start", "checkpoint", "outcome", "solution"}
    names = set()
    for data in lasting_values.values():
        assert_whole(packing.unpack(data), data, names)
    for name in names:
        cls = packing._classes[name]
        if issubclass(cls, Enum):
            assert set(CLASSES[name]) <= {member.value for member in cls}, name
            continue
        fields = dataclasses.fields(cls)
        assert set(CLASSES[name]) <= {field.name for field in fields}, name
        for field in fields:
            has_default = (field.default, field.default_factory) != (dataclasses.MISSING, dataclasses.MISSING)
            assert field.name in CLASSES[name] or has_default, f"{name}.{field.name} needs a default"


def test_every_job_has_its_settings_and_best_solution(store, database):
    assert {job.state for job in store.statuses()} == set(JobState) - {JobState.RUNNING}
    for job in store.statuses():
        assert store.settings(job.id).method == job.method
        solution = store.solution(job.id)
        assert (solution and solution.cost) == pytest.approx(job.best_cost), job.name
        routes = database.run("SELECT * FROM job_routes WHERE job_id = :job", job=job.id)
        assert len(routes) == (len(solution.routes) if job.state is JobState.SUCCEEDED else 0)


def test_views_of_stops_depots_and_costs_have_the_earlier_jobs(store, database):
    succeeded = [job for job in store.statuses() if job.state is JobState.SUCCEEDED]
    for view in ("job_stops", "job_depots", "job_costs"):
        assert {row.job_id for row in database.run(f"SELECT job_id FROM {view}")} == {
            job.id for job in succeeded
        }
    for job in succeeded:
        solution = store.solution(job.id)
        stops = database.run("SELECT * FROM job_stops WHERE job_id = :job ORDER BY route, stop", job=job.id)
        assert [stop.customer for stop in stops] == list(map(str, solution.routes.customers))
        assert [stop.cost_to_serve for stop in stops] == solution.breakdown.cost_to_serve.tolist()
        for total in ("cost_to_serve) FROM job_stops", "cost) FROM job_depots", "cost) FROM job_costs"):
            found = database.run(f"SELECT sum({total} WHERE job_id = :job", job=job.id)
            assert found[0].sum == pytest.approx(job.best_cost, rel=1e-12), (job.name, total)
    assert database.run("SELECT * FROM study_status") == []


def test_a_damaged_solution_does_not_stop_the_upgrade(new_database_url):
    with closing(Database(restore(new_database_url()))) as database:
        damaged, *others = (job.id for job in database.run("SELECT id FROM jobs WHERE state = 'succeeded'"))
        database.run("UPDATE job_chunks SET data = 'damaged' WHERE job_id = :job", job=damaged)
        versions.migrate(database)
        assert {row.job_id for row in database.run("SELECT job_id FROM job_costs")} == set(others)
        assert database.run("SELECT route FROM job_routes WHERE job_id = :job", job=damaged)


@pytest.mark.parametrize("name", SOLUTIONS)
def test_json_files_mean_what_they_meant(store, lasting_values, name, tmp_path):
    """The problem is the one that was stored. The file and the job both give the written solution."""
    (job,) = (job for job in store.statuses() if job.name == name)
    problem = depotwise.read(VERSION_1 / f"{name.partition('-')[0]}.problem.json")
    assert_whole(problem, lasting_values["problem", job.instance_id], set())
    saved = VERSION_1 / f"{name}.solution.json"
    old = json.loads(saved.read_text())
    stored = dataclasses.replace(store.solution(job.id), cost_history=np.array(old["cost_history"]))
    for solution in (depotwise.load_solution(saved, problem), stored):
        depotwise.write_solution(solution, tmp_path / "again.json")
        assert_contains(json.loads((tmp_path / "again.json").read_text()), old)


@pytest.mark.parametrize("upgrade", [versions.migrate, versions.prepare_for_service])
def test_upgrade_drops_the_tasks_of_every_job(new_database_url, upgrade):
    with closing(Database(restore(new_database_url()))) as database:
        owners = database.run("SELECT DISTINCT j.state FROM jobs j JOIN tasks ON job_id = j.id")
        assert {job.state for job in owners} >= {"running", "cancelled", "failed"}
        upgrade(database)
        assert database.run("SELECT id FROM tasks UNION ALL SELECT task_id FROM task_chunks") == []


@pytest.mark.parametrize("method", METHODS)
def test_unfinished_jobs_run_to_their_end(new_database_url, broker_url, tmp_path, method):
    """Nobody runs `migrate`, and the jobs are resumed while the old tasks are still there."""
    url = restore(new_database_url())
    with Store.open(url) as store, closing(Cluster(url, broker_url, tmp_path)) as cluster:
        cluster.sql("DELETE FROM jobs WHERE settings ->> 'method' <> %s OR state = 'succeeded'", method)
        cluster.sql("UPDATE task_chunks SET data = 'not to be read'")
        jobs = store.statuses()
        assert jobs
        for job in jobs:
            store.resume(job.id)
        cluster.start_scheduler()
        cluster.start_worker(method=method)
        eventually(lambda: all(job.state.ended for job in store.statuses()), seconds=280)
        for before, after in zip(jobs, store.statuses(), strict=True):
            assert after.state is JobState.SUCCEEDED, (after.name, after.error)
            assert after.best_cost <= (before.best_cost or after.best_cost) * (1 + 1e-9), after.name
