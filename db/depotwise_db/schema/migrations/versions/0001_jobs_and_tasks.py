"""Create the tables and views."""

from alembic import op

revision = "0001"
down_revision = None

_TABLES = """
CREATE TABLE task_format (version integer PRIMARY KEY);
INSERT INTO task_format VALUES (1);

CREATE TABLE instances (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest text NOT NULL UNIQUE,
    name text NOT NULL,
    customers integer NOT NULL,
    depots integer NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE jobs (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    instance_id bigint NOT NULL REFERENCES instances,
    name text NOT NULL,
    key text UNIQUE,
    settings jsonb NOT NULL,
    kernels text[] NOT NULL,
    priority integer NOT NULL DEFAULT 0,
    state text NOT NULL DEFAULT 'queued',
    scheduler_id uuid,
    epoch integer NOT NULL DEFAULT 0,
    lost_owners integer NOT NULL DEFAULT 0,
    round integer NOT NULL DEFAULT 0,
    progress float8 NOT NULL DEFAULT '0',
    tasks_done integer NOT NULL DEFAULT 0,
    tasks_total integer NOT NULL DEFAULT 0,
    best_cost float8,
    lower_bound float8,
    notes text[] NOT NULL DEFAULT '{}',
    failure text,
    error text,
    submitted_at timestamptz NOT NULL DEFAULT now(),
    started_at timestamptz,
    finished_at timestamptz,
    running_since timestamptz,
    seconds_before float8 NOT NULL DEFAULT '0',
    task_cpu_seconds float8 NOT NULL DEFAULT '0',
    task_wall_seconds float8 NOT NULL DEFAULT '0',
    scheduler_cpu_seconds float8 NOT NULL DEFAULT '0',
    barrier_seconds float8 NOT NULL DEFAULT '0',
    CONSTRAINT jobs_state CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    CONSTRAINT jobs_failure CHECK (failure IN ('infeasible', 'input', 'error')),
    CONSTRAINT jobs_running_has_owner
        CHECK (state <> 'running' OR (running_since IS NOT NULL AND scheduler_id IS NOT NULL)),
    CONSTRAINT jobs_ended_has_time CHECK ((state IN ('queued', 'running')) = (finished_at IS NULL)),
    CONSTRAINT jobs_failed_has_cause
        CHECK ((state = 'failed') = (error IS NOT NULL) AND (state = 'failed') = (failure IS NOT NULL)),
    CONSTRAINT jobs_succeeded_has_cost CHECK (state <> 'succeeded' OR best_cost IS NOT NULL),
    CONSTRAINT jobs_progress
        CHECK (progress >= 0 AND progress <= 1 AND tasks_done >= 0 AND tasks_done <= tasks_total)
);
CREATE INDEX ix_jobs_instance_id ON jobs (instance_id);
CREATE INDEX jobs_unfinished ON jobs (state, priority) WHERE state IN ('queued', 'running');

CREATE TABLE rounds (
    job_id bigint REFERENCES jobs ON DELETE CASCADE,
    number integer,
    phase text NOT NULL,
    size integer NOT NULL,
    progress_before float8 NOT NULL,
    progress_after float8 NOT NULL,
    pace bytea NOT NULL,
    started_at timestamptz NOT NULL DEFAULT now(),
    seconds float8 NOT NULL,
    finished_at timestamptz,
    seconds_elapsed float8,
    best_cost float8,
    PRIMARY KEY (job_id, number)
);

CREATE TABLE tasks (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    job_id bigint NOT NULL,
    round integer NOT NULL,
    position integer NOT NULL,
    state text NOT NULL DEFAULT 'pending',
    attempt integer NOT NULL DEFAULT 0,
    failures integer NOT NULL DEFAULT 0,
    worker_id uuid,
    spare boolean NOT NULL DEFAULT false,
    lease_until timestamptz,
    published_at timestamptz,
    finished_at timestamptz,
    cpu_seconds float8,
    wall_seconds float8,
    error text,
    FOREIGN KEY (job_id, round) REFERENCES rounds ON DELETE CASCADE,
    UNIQUE (job_id, round, position),
    CONSTRAINT tasks_state CHECK (state IN ('pending', 'published', 'running', 'done', 'failed')),
    CONSTRAINT tasks_published_has_time CHECK (state <> 'published' OR published_at IS NOT NULL),
    CONSTRAINT tasks_running_has_lease CHECK ((state = 'running') = (lease_until IS NOT NULL)),
    CONSTRAINT tasks_running_has_worker CHECK (state <> 'running' OR worker_id IS NOT NULL),
    CONSTRAINT tasks_done_has_time CHECK ((state = 'done') = (finished_at IS NOT NULL)),
    CONSTRAINT tasks_failed_has_cause CHECK (state <> 'failed' OR error IS NOT NULL)
);

CREATE TABLE processes (
    id uuid PRIMARY KEY,
    role text NOT NULL,
    host text NOT NULL,
    pid integer NOT NULL,
    slots integer NOT NULL,
    kernels text[] NOT NULL,
    ready boolean NOT NULL,
    started_at timestamptz NOT NULL DEFAULT now(),
    seen_at timestamptz NOT NULL DEFAULT now(),
    lease_until timestamptz NOT NULL,
    CONSTRAINT processes_role CHECK (role IN ('scheduler', 'worker'))
);

CREATE TABLE route_blocks (
    job_id bigint REFERENCES jobs ON DELETE CASCADE,
    position bigint,
    routes json NOT NULL,
    PRIMARY KEY (job_id, position)
);
ALTER TABLE route_blocks ALTER routes SET STORAGE EXTERNAL;
"""

# EXTERNAL turns compression off: it would cost more CPU than all the rest of the store.
_CHUNK_TABLE = """
CREATE TABLE {owner}_chunks (
    {owner}_id bigint REFERENCES {owner}s ON DELETE CASCADE,
    kind text,
    position bigint,
    data bytea NOT NULL,
    PRIMARY KEY ({owner}_id, kind, position),
    CONSTRAINT {owner}_chunks_kind CHECK (kind IN ({kinds}))
);
ALTER TABLE {owner}_chunks ALTER data SET STORAGE EXTERNAL;
"""

_VIEWS = """
CREATE VIEW job_status AS
SELECT
    j.id,
    j.name,
    j.state,
    j.settings ->> 'method' AS method,
    CASE j.state WHEN 'queued' THEN 'queued' WHEN 'succeeded' THEN 'done'
        ELSE coalesce(r.phase, 'starting') END AS phase,
    least(1, greatest(j.progress, CASE WHEN j.state = 'running' THEN
        r.progress_before + (r.progress_after - r.progress_before) * least(1, greatest(
            0,
            this_round.done::float8 / nullif(r.size, 0),
            date_part('epoch', now() - r.started_at) / nullif(r.seconds, 0)
        )) END)) AS progress,
    j.best_cost,
    CASE WHEN j.state = 'running' THEN j.tasks_total - coalesce(r.size, 0) + this_round.done
        ELSE j.tasks_done END AS tasks_done,
    j.tasks_total,
    j.submitted_at,
    j.started_at,
    j.finished_at,
    j.error,
    j.failure,
    j.priority,
    j.instance_id,
    i.customers,
    clock.time_limit,
    clock.seconds_elapsed,
    CASE WHEN clock.time_limit IS NULL THEN NULL WHEN j.finished_at IS NOT NULL THEN 0
        ELSE greatest(0, clock.time_limit - clock.seconds_elapsed) END AS seconds_left,
    j.lower_bound,
    j.notes,
    CASE
        WHEN j.finished_at IS NOT NULL THEN NULL
        WHEN NOT EXISTS (SELECT FROM processes WHERE role = 'scheduler' AND lease_until > now())
            THEN 'scheduler'
        WHEN NOT EXISTS (SELECT FROM processes WHERE role = 'worker' AND lease_until > now())
            THEN 'worker'
        WHEN NOT EXISTS (SELECT FROM processes p WHERE p.kernels @> j.kernels AND lease_until > now())
            THEN 'kernels'
    END AS waiting_for,
    j.key
FROM jobs j
JOIN instances i ON i.id = j.instance_id
LEFT JOIN rounds r ON (r.job_id, r.number) = (j.id, j.round)
CROSS JOIN LATERAL (
    SELECT count(*)::integer AS done FROM tasks t
    WHERE j.state = 'running' AND (t.job_id, t.round) = (j.id, j.round) AND t.state = 'done'
) this_round
CROSS JOIN LATERAL (
    SELECT (j.settings ->> 'time_limit')::float8 AS time_limit,
        j.seconds_before + greatest(0, date_part('epoch', coalesce(j.finished_at, now()) - j.running_since))
            AS seconds_elapsed
) clock;

CREATE VIEW job_progress AS
SELECT job_id, number AS round, phase, finished_at, seconds_elapsed, best_cost
FROM rounds WHERE best_cost IS NOT NULL;

CREATE VIEW worker_status AS
SELECT p.id, p.host, p.pid, p.ready, p.slots, count(t.id)::integer AS tasks_running,
    array_remove(array_agg(DISTINCT t.job_id), NULL) AS job_ids, p.kernels, p.started_at, p.seen_at
FROM processes p
LEFT JOIN tasks t ON t.worker_id = p.id AND t.state = 'running'
WHERE p.role = 'worker' AND p.lease_until > now()
GROUP BY p.id;

CREATE VIEW job_routes AS
SELECT b.job_id, r.route, r.depot, r.customers, r.load, r.length, r.departure, r.return_time, r.duration
FROM route_blocks b
CROSS JOIN LATERAL json_to_recordset(b.routes) AS r (
    route integer, depot text, customers text[], load float8, length float8,
    departure float8, return_time float8, duration float8
);
"""


def upgrade() -> None:
    op.execute(_TABLES)
    op.execute(_CHUNK_TABLE.format(owner="instance", kinds="'problem'"))
    op.execute(_CHUNK_TABLE.format(owner="job", kinds="'start', 'checkpoint', 'outcome', 'solution'"))
    op.execute(_CHUNK_TABLE.format(owner="task", kinds="'payload', 'result'"))
    op.execute(_VIEWS)
