"""What a client can do to a job after its submission: cancel, resume and delete it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import bindparam, exists, func, select

from depotwise_db.database import Database, Session
from depotwise_db.errors import UnknownJobError
from depotwise_db.queue.notifications import NOTIFY_JOBS
from depotwise_db.queue.registry import evict_frozen
from depotwise_db.queue.status import SECONDS_ELAPSED, JobState
from depotwise_db.schema.tables import graphs, instances, jobs, scenarios
from depotwise_solver.errors import InputError

_RETRY_SECONDS = 0.02
_FIND = select(jobs.c.state, jobs.c.study_id).where(jobs.c.id == bindparam("job"))
_LOCK = _FIND.with_for_update(key_share=True, skip_locked=True)
_CANCEL = f"""
    UPDATE jobs SET state = 'cancelled', finished_at = clock_timestamp(),
        (progress, tasks_done) = (SELECT progress, tasks_done FROM job_status WHERE id = :job)
    WHERE id = :job RETURNING {NOTIFY_JOBS}
"""
_REQUEUE = f"""
    WITH dropped AS (
        DELETE FROM rounds WHERE job_id = :job AND finished_at IS NULL RETURNING size, progress_before
    ), kept AS (
        SELECT tasks_total - coalesce((SELECT size FROM dropped), 0) AS tasks FROM jobs WHERE id = :job
    )
    UPDATE jobs j SET state = 'queued', finished_at = NULL, failure = NULL, error = NULL, epoch = epoch + 1,
        lost_owners = 0, seconds_before = {SECONDS_ELAPSED}, running_since = NULL, tasks_done = kept.tasks,
        tasks_total = kept.tasks, progress = least(progress, (SELECT progress_before FROM dropped))
    FROM kept WHERE id = :job RETURNING {NOTIFY_JOBS}
"""
_DELETE = jobs.delete().returning(jobs.c.id, jobs.c.instance_id)
_VACUUM = """
    VACUUM (SKIP_LOCKED) instance_chunks, job_chunks, task_chunks, route_blocks, depot_blocks, unserved_blocks
"""


def cancel(database: Database, job_id: int) -> bool:
    with _holding(database, job_id) as (session, state):
        if not state.ended:
            stop(session, job_id)
        return not state.ended


def stop(session: Session, job_id: int) -> None:
    """Cancel a locked job that has not ended."""
    session.run(_CANCEL, job=job_id)


def resume(database: Database, job_id: int) -> bool:
    with _holding(database, job_id) as (session, state):
        stopped = state in (JobState.FAILED, JobState.CANCELLED)
        if stopped:
            requeue(session, job_id)
        return stopped


def requeue(session: Session, job_id: int) -> None:
    """Stop a locked job's clock, drop its unfinished round, and let it start again from its checkpoint."""
    session.run(_REQUEUE, job=job_id)


def delete(database: Database, job_id: int) -> None:
    with _holding(database, job_id) as (session, state):
        if not state.ended:
            raise InputError(f"job {job_id} is {state}; cancel it before you delete it")
        delete_unused(session, [session.run(_DELETE.where(jobs.c.id == job_id))[0].instance_id])
    vacuum(database)


def prune(database: Database, older_than: timedelta) -> list[int]:
    with database.transaction() as session:
        is_old = func.now() - jobs.c.finished_at > older_than
        deleted = session.run(_DELETE.where(is_old, jobs.c.study_id.is_(None)))
        delete_unused(session, [job.instance_id for job in deleted])
    if deleted:
        vacuum(database)
    return sorted(job.id for job in deleted)


def vacuum(database: Database) -> None:
    database.run(_VACUUM)


def delete_unused(session: Session, instance_ids: Sequence[int]) -> None:
    """Delete those of the instances that no job and no scenario has, and the graphs that only they had."""
    # Locked first, so that the deletion sees a job that was being submitted.
    chosen = instances.c.id.in_(instance_ids)
    session.run(select(instances.c.id).where(chosen).order_by(instances.c.id).with_for_update())
    unused = (~exists().where(users.c.instance_id == instances.c.id) for users in (jobs, scenarios))
    deleted = session.run(instances.delete().where(chosen, *unused).returning(instances.c.graph_id))
    if graph_ids := {graph_id for (graph_id,) in deleted} - {None}:
        theirs = graphs.c.id.in_(graph_ids)
        session.run(select(graphs.c.id).where(theirs).order_by(graphs.c.id).with_for_update())
        session.run(graphs.delete().where(theirs, ~exists().where(instances.c.graph_id == graphs.c.id)))


def wait_for_lock(database: Database) -> None:
    """Pause before the next try for a row's lock, and free it if its holder has frozen."""
    evict_frozen(database)
    time.sleep(_RETRY_SECONDS)


@contextmanager
def _holding(database: Database, job_id: int) -> Iterator[tuple[Session, JobState]]:
    """Lock a job's row, even if its scheduler froze while it held the lock."""
    while True:
        with database.transaction() as session:
            if found := session.run(_LOCK, job=job_id):
                if (study := found[0].study_id) is not None:
                    raise InputError(f"job {job_id} is part of study {study}; do this to the study instead")
                yield session, JobState(found[0].state)
                return
            if not session.run(_FIND, job=job_id):
                raise UnknownJobError(job_id)
        wait_for_lock(database)
