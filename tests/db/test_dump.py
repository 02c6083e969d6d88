"""This release can go on with the committed dump of a database."""

import dataclasses
import gzip
import json
import subprocess
from contextlib import closing
from enum import Enum

import pytest

from depotwise_db import JobState, chunks, schema
from depotwise_db.database import Database
from depotwise_db.models import metadata
from depotwise_db.upgrade import make_engine
from depotwise_solver.packing import unpack
from tests.db.dump.regenerate import CLASSES, DUMP, members, postgres_program, stored_classes
from tests.db.test_schema import catalog
from tests.service.cluster import Cluster, eventually


@pytest.fixture
def restored(new_database_url, broker_url, tmp_path):
    url = new_database_url()
    psql = [postgres_program("psql"), "--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1", url]
    subprocess.run(psql, input=gzip.decompress(DUMP.read_bytes()), check=True, stdout=subprocess.DEVNULL)
    with closing(Database(url)) as database:
        schema.migrate(database)
    with closing(Cluster(url, broker_url, tmp_path)) as cluster:
        yield cluster


def test_dump_migrates_to_the_models(restored, new_database_url):
    with (
        closing(Database(restored.database_url)) as migrated,
        closing(Database(new_database_url())) as modelled,
    ):
        metadata.create_all(make_engine(modelled))
        assert catalog(migrated) == catalog(modelled)


def test_everything_in_the_dump_can_be_read(restored):
    classes, store = tuple(stored_classes().values()), restored.store
    with closing(Database(restored.database_url)) as database, database.session() as session:
        for owner in ("instance", "job", "task"):
            values = session.run(f"SELECT DISTINCT kind, {owner}_id FROM {owner}_chunks")
            assert values
            for kind, owner_id in values:
                value = unpack(chunks.read(session, owner, kind, owner_id))
                assert kind == "result" or isinstance(value, classes)
    for status in store.statuses():
        assert store.settings(status.id).method == status.method
        if status.state is not JobState.QUEUED:
            assert store.solution(status.id).cost == pytest.approx(status.best_cost)
            routes = restored.sql("SELECT * FROM job_routes WHERE job_id = %s", status.id)
            assert len(routes) == (status.state is JobState.SUCCEEDED) * len(store.solution(status.id).routes)


def test_unfinished_jobs_of_the_dump_run_to_their_end(restored):
    store = restored.store
    jobs = [job for job in store.statuses() if job.method == "auto" and job.state is not JobState.SUCCEEDED]
    assert {job.state for job in jobs} >= {JobState.QUEUED, JobState.CANCELLED}
    assert sum(job.name.startswith("half-done") for job in jobs) == 3
    for job in jobs:
        store.resume(job.id)
    restored.start_scheduler()
    restored.start_worker(method="auto")
    eventually(lambda: all(store.status(job.id).state.ended for job in jobs), seconds=240)
    for before in jobs:
        after = store.status(before.id)
        assert after.state is JobState.SUCCEEDED, after.error
        assert after.best_cost <= (before.best_cost or after.best_cost) * (1 + 1e-9)


def test_stored_classes_only_gain_members_with_defaults():
    classes = stored_classes()
    for name, old in json.loads(CLASSES.read_text())["classes"].items():
        assert set(old) <= set(members(classes[name])), name
        for field in [] if issubclass(classes[name], Enum) else dataclasses.fields(classes[name]):
            has_default = (field.default, field.default_factory) != (dataclasses.MISSING, dataclasses.MISSING)
            assert field.name in old or has_default, f"{name}.{field.name} needs a default"


def test_task_format_rises_when_a_stored_class_grows():
    """The release before could not read the new member."""
    dumped, classes = json.loads(CLASSES.read_text()), stored_classes()
    grown = [name for name, old in dumped["classes"].items() if set(members(classes[name])) - set(old)]
    assert not grown or dumped["task_format"] < schema.TASK_FORMAT, f"raise schema.TASK_FORMAT for {grown}"
