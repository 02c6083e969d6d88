import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from depotwise_db import DatabaseError, JobState, Store
from depotwise_db.database import Database
from depotwise_db.errors import MismatchError
from depotwise_db.queue import attempts, ownership
from depotwise_db.schema import versions
from depotwise_db.schema.tables import metadata

CATALOG = """
    SELECT table_name, concat_ws(' ', column_name, udt_name, is_nullable, identity_generation,
        replace(regexp_replace(column_default, '::.*', ''), '''', '')) AS definition
    FROM information_schema.columns JOIN pg_tables ON (schemaname, tablename) = (table_schema, table_name)
    WHERE table_schema = 'public'
    UNION ALL
    SELECT conrelid::regclass::text, conname || pg_get_constraintdef(oid) FROM pg_constraint
    WHERE connamespace = 'public'::regnamespace
    UNION ALL
    SELECT tablename, indexdef FROM pg_indexes WHERE schemaname = 'public'
"""


def catalog(database):
    return sorted(tuple(row) for row in database.run(CATALOG) if row.table_name != "alembic_version")


def run_python(code, *arguments):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def test_migrations_equal_the_models(database, new_database_url):
    """Columns, defaults, constraints and indexes, as Postgres itself describes them."""
    with closing(Database(new_database_url())) as modelled:
        with modelled.transaction() as session:
            metadata.create_all(session.connection)
        assert catalog(database) == catalog(modelled)
    assert {table for table, _ in catalog(database)} == set(metadata.tables)


def test_processes_that_start_together_migrate_once(database_url):
    code = "import sys, depotwise_db; print(depotwise_db.Store.open(sys.argv[1]).statuses())"
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(run_python, [code] * 4, [database_url] * 4)) == ["[]"] * 4


def test_threads_that_start_together_migrate_once(new_database_url):
    def count_jobs(url):
        with Store.open(url) as store:
            return len(store.statuses())

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(count_jobs, [new_database_url(), new_database_url()] * 2)) == [0] * 4


def test_newer_schema_is_refused(database, database_url):
    database.run("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(DatabaseError, match=r"has schema 9999.*upgrade Depotwise"):
        Store.open(database_url)


def test_older_schema_is_not_upgraded_under_live_processes(database, database_url, worker, monkeypatch):
    monkeypatch.setattr(versions, "_REVISIONS", [*versions._REVISIONS, "9999"])
    monkeypatch.setattr(versions, "REVISION", "9999")
    with pytest.raises(MismatchError, match="this release has 9999: run `depotwise migrate`"):
        Store.open(database_url)


def test_older_task_format_gives_no_work_until_it_is_migrated(store, database, job, scheduler, worker):
    database.run("UPDATE task_format SET version = version - 1")
    assert attempts.claim(database, 1, worker.id) is None
    assert ownership.adopt(database, scheduler.id, []) is None
    with pytest.raises(MismatchError, match=r"has task format.*run `depotwise migrate`"):
        versions.prepare_for_service(database)
    versions.migrate(database)
    assert (store.status(job.id).state, database.run("SELECT id FROM tasks")) == (JobState.QUEUED, [])
    assert ownership.adopt(database, scheduler.id, []).load_checkpoint().state == "state"


def test_status_needs_no_heavy_library(store, database_url):
    code = "import sys, depotwise_db; depotwise_db.Store.open(sys.argv[1]).statuses(); print(*sys.modules)"
    loaded = set(run_python(code, database_url).split())
    assert not loaded & {"alembic", "celery", "numba", "numpy", "pydantic", "scipy"}


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ("jobs SET state = 'succeeded', finished_at = now()", "jobs_succeeded_has_cost"),
        ("jobs SET state = 'failed', finished_at = now()", "jobs_failed_has_cause"),
        ("jobs SET state = 'cancelled'", "jobs_ended_has_time"),
        ("jobs SET scheduler_id = NULL", "jobs_running_has_owner"),
        ("tasks SET state = 'running'", "tasks_running_has_lease"),
    ],
)
def test_schema_refuses_an_impossible_state(database, job, change, rule):
    with pytest.raises(DatabaseError, match=rule):
        database.run(f"UPDATE {change}")
