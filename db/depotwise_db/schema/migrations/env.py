"""Alembic's entry point. `depotwise_db.schema.upgrade` supplies the connection, and holds the lock."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
