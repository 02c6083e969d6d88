"""Runs Alembic's migrations in one transaction, one process at a time."""

import threading
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import func, select

from depotwise_db.database import Database

_LOCK_KEY = int.from_bytes(b"depotwis")
# Alembic keeps the running migration in globals.
_alembic_lock = threading.Lock()


def upgrade(database: Database, migrations: Path) -> None:
    with _alembic_lock, database.transaction() as session:
        session.run(select(func.pg_advisory_xact_lock(_LOCK_KEY)))
        config = Config(attributes={"connection": session.connection})
        config.set_main_option("script_location", str(migrations).replace("%", "%%"))
        command.upgrade(config, "head")
        if session.run("SELECT id FROM jobs LIMIT 1"):
            # Not in a migration, because it needs this release's code, and so this release's tables.
            from depotwise_db.storage.solutions import fill_views

            fill_views(session)
