"""What a client can do to a study after its submission. Each is done to its jobs too, in one transaction."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, func, select

from depotwise_db.database import Database, Session
from depotwise_db.errors import UnknownStudyError
from depotwise_db.queue import control
from depotwise_db.queue.notifications import NOTIFY_JOBS
from depotwise_db.queue.status import JobState
from depotwise_db.schema.tables import jobs, scenarios, studies
from depotwise_solver.errors import InputError

_FIND = "SELECT state FROM studies WHERE id = :study"
_SEARCHES = """
    SELECT j.id, j.state, j.failure FROM jobs j JOIN scenarios c ON j.id = c.search_id
    WHERE c.study_id = :study
"""
_CANCEL = """
    UPDATE studies
    SET state = 'cancelled', finished_at = clock_timestamp(), epoch = epoch + 1, scheduler_id = NULL
    WHERE id = :study
"""
_RESUME = f"""
    UPDATE studies SET state = CASE WHEN started_at IS NULL THEN 'queued' ELSE 'running' END,
        finished_at = NULL, error = NULL, lost_owners = 0
    WHERE id = :study RETURNING {NOTIFY_JOBS}
"""


def cancel(database: Database, study_id: int) -> bool:
    with _holding(database, study_id) as (session, state, searches):
        if not state.ended:
            session.run(_CANCEL, study=study_id)
            for job in searches:
                if not JobState(job.state).ended:
                    control.stop(session, job.id)
        return not state.ended


def resume(database: Database, study_id: int) -> bool:
    with _holding(database, study_id) as (session, state, searches):
        stopped = state in (JobState.FAILED, JobState.CANCELLED)
        if stopped:
            session.run(_RESUME, study=study_id)
            for job in searches:
                if job.state == "cancelled" or job.failure not in (None, "infeasible"):
                    control.requeue(session, job.id)
        return stopped


def delete(database: Database, study_id: int) -> None:
    with _holding(database, study_id) as (session, state, _):
        if not state.ended:
            raise InputError(f"study {study_id} is {state}; cancel it before you delete it")
        _delete(session, studies.c.id == study_id)
    control.vacuum(database)


def prune(database: Database, older_than: timedelta) -> list[int]:
    """Delete the studies that ended longer ago than this, and return the ids of their jobs."""
    with database.transaction() as session:
        deleted = _delete(session, func.now() - studies.c.finished_at > older_than)
    if deleted:
        control.vacuum(database)
    return deleted


def _delete(session: Session, which: ColumnElement[bool]) -> list[int]:
    ids = [study.id for study in session.run(select(studies.c.id).where(which).with_for_update())]
    parts = session.run(
        scenarios.delete().where(scenarios.c.study_id.in_(ids)).returning(scenarios.c.instance_id)
    )
    deleted = session.run(
        jobs.delete().where(jobs.c.study_id.in_(ids)).returning(jobs.c.id, jobs.c.instance_id)
    )
    session.run(studies.delete().where(studies.c.id.in_(ids)))
    control.delete_unused(session, [row.instance_id for row in (*parts, *deleted)])
    return [job.id for job in deleted]


@contextmanager
def _holding(database: Database, study_id: int) -> Iterator[tuple[Session, JobState, Sequence[Any]]]:
    """Lock a study and its current searches, even if a scheduler froze while it held one of the locks."""
    while True:
        with database.transaction() as session:
            if found := session.run(f"{_FIND} FOR NO KEY UPDATE SKIP LOCKED", study=study_id):
                searches = session.run(f"{_SEARCHES} FOR NO KEY UPDATE OF j SKIP LOCKED", study=study_id)
                if len(searches) == len(session.run(_SEARCHES, study=study_id)):
                    yield session, JobState(found[0].state), searches
                    return
            elif not session.run(_FIND, study=study_id):
                raise UnknownStudyError(study_id)
        control.wait_for_lock(database)
