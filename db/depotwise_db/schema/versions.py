"""Tells whether a database suits this release, without importing Alembic, and upgrades one that is older."""

from pathlib import Path

from depotwise_db.database import Database
from depotwise_db.errors import MismatchError
from depotwise_db.queue.control import requeue
from depotwise_db.schema.tables import jobs, task_format, tasks

MIGRATIONS = Path(__file__).parent / "migrations"

# A migration's file name starts with its revision.
_REVISIONS = sorted(path.name.partition("_")[0] for path in MIGRATIONS.glob("versions/[0-9]*.py"))
REVISION = _REVISIONS[-1]
TASK_FORMAT = 3
"""The version of tasks and results. A release raises it if it changes them, or how rounds are cut."""

IS_CURRENT = f"""EXISTS (
    SELECT FROM alembic_version, task_format WHERE version_num = '{REVISION}' AND version = {TASK_FORMAT}
)"""
"""SQL that is true while the database has this release's versions. Statements that take work check it."""

_ANYONE_ALIVE = "SELECT id FROM processes WHERE lease_until > now() LIMIT 1"
_UPGRADE_RELEASE = "upgrade Depotwise, or give it a database of its own"
_UPGRADE_DATABASE = "run `depotwise migrate`, which stops the schedulers and workers of the older release"


def migrate(database: Database) -> None:
    """Bring the schema and the task format up to date. Any number of processes may call this at once."""
    if _schema_is_older(database):
        _upgrade_schema(database)
    if _task_format_is_older(database):
        _upgrade_task_format(database)


def prepare_for_client(database: Database) -> None:
    """Create or upgrade the schema, but never under the processes of an older release."""
    if not _schema_is_older(database):
        return
    if _revision(database) is not None and database.run(_ANYONE_ALIVE):
        _require_schema(database)
    migrate(database)


def prepare_for_service(database: Database) -> None:
    """Upgrade the schema and the task format if no process is alive, and raise unless both are current."""
    prepare_for_client(database)
    if _task_format_is_older(database) and not database.run(_ANYONE_ALIVE):
        _upgrade_task_format(database)
    require_current(database)


def require_current(database: Database) -> None:
    """Raise `MismatchError` unless the schema and the task format are this release's."""
    if database.run(f"SELECT {IS_CURRENT}")[0][0]:
        return
    _require_schema(database)
    if _task_format_is_older(database):
        raise _mismatch(database, "task format", _task_format(database), TASK_FORMAT, _UPGRADE_DATABASE)


def _require_schema(database: Database) -> None:
    if _schema_is_older(database):
        raise _mismatch(database, "schema", _revision(database) or "none", REVISION, _UPGRADE_DATABASE)


def _schema_is_older(database: Database) -> bool:
    revision = _revision(database)
    if revision is not None and revision not in _REVISIONS:
        raise _mismatch(database, "schema", revision, REVISION, _UPGRADE_RELEASE)
    return revision != REVISION


def _task_format_is_older(database: Database) -> bool:
    version = _task_format(database)
    if version > TASK_FORMAT:
        raise _mismatch(database, "task format", version, TASK_FORMAT, _UPGRADE_RELEASE)
    return version < TASK_FORMAT


def _revision(database: Database) -> str | None:
    if database.run("SELECT 1 AS missing WHERE to_regclass('alembic_version') IS NULL"):
        return None
    return database.run("SELECT max(version_num) AS revision FROM alembic_version")[0].revision


def _task_format(database: Database) -> int:
    return database.run("SELECT coalesce(max(version), 0) AS version FROM task_format")[0].version


def _upgrade_schema(database: Database) -> None:
    from depotwise_db.schema.upgrade import upgrade

    upgrade(database, MIGRATIONS)


def _upgrade_task_format(database: Database) -> None:
    """Delete all tasks, and queue the running jobs again from their checkpoints."""
    with database.transaction() as session:
        older = task_format.update().where(task_format.c.version < TASK_FORMAT)
        if session.run(older.values(version=TASK_FORMAT).returning(task_format)):
            for job in session.run(jobs.select().filter_by(state="running").with_for_update(key_share=True)):
                requeue(session, job.id)
            session.run(tasks.delete())


def _mismatch(database: Database, what: str, found: object, own: object, remedy: str) -> MismatchError:
    return MismatchError(
        f"the database at {database.name} has {what} {found}, and this release has {own}: {remedy}"
    )
