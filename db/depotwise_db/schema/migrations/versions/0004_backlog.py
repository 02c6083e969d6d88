"""Add the views of the work that is left, and a count of the tasks that ran again."""

from alembic import op

revision = "0004"
down_revision = "0003"

# Under an effort, a job's whole work is its seconds so far over its progress. A guess from its size counts
# as one twentieth of a job more, so it decides only at first. Under a time limit a job fills whatever slots
# it gets, and an estimate from those would ask for ever more of them.
_VIEWS = """
CREATE VIEW job_backlog AS
SELECT
    j.id AS job_id,
    coalesce(
        s.seconds_left * ceil(s.customers / 16000.0),
        (1 - s.progress) * (j.task_wall_seconds + this_round.seconds + 0.05 * guess.seconds)
            / (s.progress + 0.05)
    ) AS backlog_seconds
FROM jobs j
JOIN job_status s USING (id)
CROSS JOIN LATERAL (
    SELECT coalesce(sum(wall_seconds), 0) AS seconds FROM tasks
    WHERE j.state = 'running' AND (job_id, round) = (j.id, j.round)
) this_round
CROSS JOIN LATERAL (
    SELECT coalesce((j.settings ->> 'effort')::float8, 1)
        * greatest(0.0005 * s.customers, least(4, 0.05 * s.customers)) AS seconds
) guess
WHERE j.state IN ('queued', 'running');

CREATE VIEW backlog AS
SELECT
    (SELECT count(*)::integer FROM jobs WHERE state = 'queued') AS jobs_queued,
    (SELECT count(*)::integer FROM jobs WHERE state = 'running') AS jobs_running,
    count(*) FILTER (WHERE t.state IN ('pending', 'published'))::integer AS tasks_waiting,
    count(*) FILTER (WHERE t.state = 'running')::integer AS tasks_running,
    (SELECT coalesce(sum(slots), 0)::integer FROM processes WHERE ready AND lease_until > now()) AS slots,
    (SELECT coalesce(sum(backlog_seconds), 0) FROM job_backlog) AS backlog_seconds
FROM tasks t JOIN jobs j ON (j.id, j.round) = (t.job_id, t.round) AND j.state = 'running';

CREATE OR REPLACE VIEW worker_status AS
SELECT p.id, p.host, p.pid, p.ready, p.slots, count(t.id)::integer AS tasks_running,
    array_remove(array_agg(DISTINCT t.job_id), NULL) AS job_ids, p.kernels, p.started_at, p.seen_at,
    (SELECT backlog_seconds FROM backlog) AS backlog_seconds
FROM processes p
LEFT JOIN tasks t ON t.worker_id = p.id AND t.state = 'running'
WHERE p.role = 'worker' AND p.lease_until > now()
GROUP BY p.id;
"""


def upgrade() -> None:
    op.execute("ALTER TABLE jobs ADD task_retries integer NOT NULL DEFAULT 0")
    op.execute(_VIEWS)
