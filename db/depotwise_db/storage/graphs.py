"""Prepared road graphs, each stored once while an instance has it, so that any machine can get it."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert

from depotwise_db.database import Database, Session
from depotwise_db.errors import UnavailableError
from depotwise_db.schema.tables import graph_chunks, graphs
from depotwise_db.storage import chunks
from depotwise_solver.roads import graphs as folders
from depotwise_solver.roads.network import Roads

_ADD = insert(graphs).on_conflict_do_nothing().returning(graphs.c.id)
_HOLD = select(graphs.c.id).with_for_update(read=True, key_share=True)
_CHUNK = "SELECT 0::bigint, data FROM graph_chunks WHERE (graph_id, file, position) = (%s, %s, %s)"
_RETRY_SECONDS, _TRIES = 0.5, 120


def save_graph(session: Session, roads: Roads | None) -> int | None:
    """Return the id of the roads' graph, if they have one. It is stored unless it is already there."""
    if roads is None or not roads.graph:
        return None
    while not (found := session.run(_HOLD.where(graphs.c.digest == roads.graph))):
        folder = folders.folder_of(roads)
        if added := session.run(_ADD, digest=roads.graph):
            chunks.copy_in(
                session, "graph_chunks (graph_id, file, position, data)", _rows(added[0].id, folder)
            )
            return added[0].id
    return found[0].id


def _rows(graph_id: int, folder: Path) -> Iterator[tuple[chunks.Field, ...]]:
    for file in folders.files_of(folder):
        with file.open("rb") as stream:
            for position in range(1 + file.stat().st_size // chunks.CHUNK_BYTES):
                yield graph_id, file.name, position, stream.read(chunks.CHUNK_BYTES)


def supply_graphs(database: Database) -> None:
    """From now on, this process gets a graph that its machine lacks from the database."""
    folders.suppliers["store"] = partial(_download, database)


def _download(database: Database, digest: str, folder: Path) -> bool:
    for tries_left in reversed(range(_TRIES)):
        try:
            with database.session() as session:
                return _write_files(session, digest, folder)
        except UnavailableError:
            if not tries_left:
                raise
            time.sleep(_RETRY_SECONDS)
        finally:
            # A worker's slot keeps no connection.
            database.close()
    return False


def _write_files(session: Session, digest: str, folder: Path) -> bool:
    keys = graph_chunks.c.graph_id, graph_chunks.c.file, graph_chunks.c.position
    listed = session.run(select(*keys).join(graphs).where(graphs.c.digest == digest).order_by(*keys))
    for graph_id, name, position in listed:
        with (folder / Path(name).name).open("ab" if position else "wb") as file:
            file.write(chunks.copy_out(session, _CHUNK, graph_id, name, position).get(0, b""))
    return bool(listed)
