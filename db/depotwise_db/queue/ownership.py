"""Which scheduler drives which job. A scheduler owns its jobs until its lease ends."""

import time
from collections.abc import Collection
from uuid import UUID

from depotwise_db.database import Database
from depotwise_db.queue.owned_job import OwnedJob
from depotwise_db.queue.registry import LIVE_SLOTS
from depotwise_db.queue.status import SECONDS_ELAPSED
from depotwise_db.schema.versions import IS_CURRENT

_IS_ORPHAN = """
    j.state = 'running' AND (j.scheduler_id = :scheduler OR NOT EXISTS (
        SELECT FROM processes WHERE id = j.scheduler_id AND lease_until > now()
    ))
"""
# More jobs at once would only spread the workers thinly over time limits that are running out.
_MAY_START = f"""
    j.state = 'queued'
    AND EXISTS (SELECT FROM processes p WHERE p.kernels @> j.kernels AND lease_until > now())
    AND (SELECT count(*) FROM jobs WHERE state = 'running' AND priority >= j.priority)
        < least(greatest({LIVE_SLOTS}, 4), 32)
"""
# A scheduler that stops in order deletes its row, and one that has only lost its connection is the adopter.
_OWNER_DIED = """
    j.state = 'running' AND j.scheduler_id <> :scheduler
    AND EXISTS (SELECT FROM processes WHERE id = j.scheduler_id)
"""
# Of the jobs that keep losing their owners, a scheduler takes one at a time, so that only the culprit fails.
_SECOND_CRASHING_JOB = """
    j.lost_owners >= 2
    AND EXISTS (SELECT FROM jobs WHERE id = ANY (:driven) AND state = 'running' AND lost_owners >= 2)
"""
_ADOPT = f"""
    UPDATE jobs j SET state = 'running', scheduler_id = :scheduler, epoch = epoch + 1,
        lost_owners = lost_owners + ({_OWNER_DIED})::integer,
        started_at = coalesce(started_at, now()), running_since = coalesce(running_since, now())
    WHERE {IS_CURRENT} AND id = (
        SELECT id FROM jobs j
        WHERE j.state IN ('queued', 'running') AND id <> ALL (:driven) AND (({_IS_ORPHAN}) OR ({_MAY_START}))
            AND NOT ({_SECOND_CRASHING_JOB})
        ORDER BY j.state = 'running' DESC, priority DESC, id LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED
    )
    RETURNING id, epoch, instance_id, settings, round, lost_owners, {SECONDS_ELAPSED} AS elapsed
"""


def adopt(database: Database, scheduler_id: UUID, driven: Collection[int]) -> OwnedJob | None:
    """Take over a job that nobody drives, or else start the first queued job that workers are ready for."""
    adopted = database.run(_ADOPT, scheduler=scheduler_id, driven=list(driven))
    if not adopted:
        return None
    job = adopted[0]
    started = time.monotonic() - job.elapsed
    return OwnedJob(
        database, job.id, job.epoch, job.instance_id, job.settings, started, job.round, job.lost_owners
    )
