"""Problems, each stored once under the hash of its content."""

import hashlib

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert

from depotwise_db.database import Database, Session
from depotwise_db.errors import UnknownInstanceError, storable
from depotwise_db.schema.tables import instances
from depotwise_db.storage import chunks
from depotwise_db.storage.graphs import save_graph, supply_graphs
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import pack, unpack

_ADD = insert(instances).on_conflict_do_nothing().returning(instances.c.id)
_HOLD = select(instances.c.id).with_for_update(read=True, key_share=True)


def save_problem(session: Session, problem: Problem) -> int:
    """Return the id of the problem's instance, which is stored unless it is already there."""
    data = pack(problem)
    digest = hashlib.sha256(data).hexdigest()
    sizes = {"customers": len(problem.customers), "depots": len(problem.depots)}
    # Between the two statements, another client may add the instance or delete it.
    while not (found := session.run(_HOLD.where(instances.c.digest == digest))):
        graph_id = save_graph(session, problem.roads)
        if added := session.run(_ADD, digest=digest, name=storable(problem.name), graph_id=graph_id, **sizes):
            chunks.write(session, "instance", "problem", {added[0].id: data})
            return added[0].id
    return found[0].id


def hold_instance(session: Session, instance_id: int) -> int:
    """Keep an instance from being deleted during this transaction."""
    if not session.run(_HOLD.where(instances.c.id == instance_id)):
        raise UnknownInstanceError(instance_id)
    return instance_id


def load_problem(database: Database, instance_id: int) -> Problem:
    supply_graphs(database)
    with database.session() as session:
        data = chunks.read(session, "instance", "problem", instance_id)
    if data is None:
        raise UnknownInstanceError(instance_id)
    return unpack(data)
