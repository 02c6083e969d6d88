"""Add the prepared road graphs of instances."""

from alembic import op

revision = "0006"
down_revision = "0005"

_TABLES = """
CREATE TABLE graphs (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest text NOT NULL UNIQUE
);
CREATE TABLE graph_chunks (
    graph_id bigint REFERENCES graphs ON DELETE CASCADE,
    file text,
    position bigint,
    data bytea NOT NULL,
    PRIMARY KEY (graph_id, file, position)
);
ALTER TABLE instances ADD COLUMN graph_id bigint REFERENCES graphs;
"""


def upgrade() -> None:
    op.execute(_TABLES)
