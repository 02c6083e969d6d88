"""Add studies and their scenarios."""

from alembic import op

revision = "0003"
down_revision = "0002"

_TABLES = """
CREATE TABLE studies (
    id bigint PRIMARY KEY,
    name text NOT NULL,
    settings jsonb NOT NULL,
    kernels text[] NOT NULL,
    "within" float8[] NOT NULL,
    priority integer NOT NULL DEFAULT 0,
    state text NOT NULL DEFAULT 'queued',
    scheduler_id uuid,
    epoch integer NOT NULL DEFAULT 0,
    lost_owners integer NOT NULL DEFAULT 0,
    phase text NOT NULL DEFAULT 'queued',
    progress_before float8 NOT NULL DEFAULT '0',
    progress_after float8 NOT NULL DEFAULT '0',
    seconds_before float8 NOT NULL DEFAULT '0',
    error text,
    submitted_at timestamptz NOT NULL DEFAULT now(),
    started_at timestamptz,
    finished_at timestamptz,
    CONSTRAINT studies_state CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    CONSTRAINT studies_ended_has_time CHECK ((state IN ('queued', 'running')) = (finished_at IS NULL)),
    CONSTRAINT studies_failed_has_cause CHECK ((state = 'failed') = (error IS NOT NULL))
);

ALTER TABLE jobs ADD study_id bigint REFERENCES studies ON DELETE CASCADE;
CREATE INDEX ix_jobs_study_id ON jobs (study_id);

CREATE TABLE scenarios (
    study_id bigint REFERENCES studies ON DELETE CASCADE,
    position integer,
    definition json NOT NULL,
    instance_id bigint REFERENCES instances,
    job_id bigint REFERENCES jobs ON DELETE SET NULL,
    search_id bigint REFERENCES jobs ON DELETE SET NULL,
    reason text NOT NULL,
    is_refused boolean NOT NULL,
    searches integer NOT NULL DEFAULT 0,
    given_depots text[],
    PRIMARY KEY (study_id, position)
);
CREATE INDEX ix_scenarios_instance_id ON scenarios (instance_id);
CREATE INDEX ix_scenarios_job_id ON scenarios (job_id);
CREATE INDEX ix_scenarios_search_id ON scenarios (search_id);
"""

_VIEWS = """
CREATE VIEW study_scenarios AS
SELECT
    c.study_id,
    c.position + 1 AS position,
    c.definition ->> 'name' AS name,
    verdict.state,
    CASE WHEN search.best_cost < coalesce(held.best_cost, 'Infinity') THEN search.id
        ELSE coalesce(held.id, search.id) END AS job_id,
    least(held.best_cost, search.best_cost) AS cost,
    CASE verdict.state WHEN 'infeasible' THEN c.reason WHEN 'failed' THEN search.error END AS reason
FROM scenarios c
JOIN studies s ON s.id = c.study_id
LEFT JOIN jobs held ON held.id = c.job_id
LEFT JOIN jobs search ON search.id = c.search_id
CROSS JOIN LATERAL (
    SELECT CASE
        WHEN c.instance_id IS NULL OR (s.state = 'succeeded' AND held.best_cost IS NULL) THEN 'infeasible'
        WHEN s.state = 'succeeded' THEN 'succeeded'
        WHEN search.failure <> 'infeasible' THEN 'failed'
        WHEN s.finished_at IS NOT NULL THEN 'cancelled'
        WHEN search.state = 'running' THEN 'running'
        ELSE 'queued'
    END AS state
) verdict;

CREATE VIEW study_status AS
SELECT
    s.id,
    s.name,
    s.state,
    s.settings ->> 'method' AS method,
    s.phase,
    s.progress_before + (s.progress_after - s.progress_before) * coalesce(wave.progress, 0) AS progress,
    counts.scenarios,
    counts.solved,
    counts.best_cost,
    s.submitted_at,
    s.started_at,
    s.finished_at,
    s.error,
    s.priority,
    clock.time_limit,
    clock.seconds_elapsed,
    CASE WHEN clock.time_limit IS NULL THEN NULL WHEN s.finished_at IS NOT NULL THEN 0
        ELSE greatest(0, clock.time_limit - clock.seconds_elapsed) END AS seconds_left,
    CASE
        WHEN s.finished_at IS NOT NULL THEN NULL
        WHEN NOT EXISTS (SELECT FROM processes WHERE role = 'scheduler' AND lease_until > now())
            THEN 'scheduler'
        WHEN NOT EXISTS (SELECT FROM processes WHERE role = 'worker' AND lease_until > now())
            THEN 'worker'
        WHEN s.state = 'queued' AND NOT EXISTS (
            SELECT FROM processes WHERE role = 'worker' AND ready AND lease_until > now()
        ) THEN 'kernels'
        ELSE wave.waiting_for
    END AS waiting_for
FROM studies s
CROSS JOIN LATERAL (
    SELECT count(*)::integer AS scenarios, count(cost)::integer AS solved, min(cost) AS best_cost
    FROM study_scenarios WHERE study_id = s.id
) counts
CROSS JOIN LATERAL (
    SELECT avg(j.progress) AS progress, min(j.waiting_for) AS waiting_for,
        CASE WHEN max(j.time_limit) IS NOT NULL THEN max(j.seconds_elapsed) ELSE least(
            sum(j.seconds_elapsed),
            date_part('epoch', max(coalesce(j.finished_at, now())) - min(j.started_at))
        ) END AS seconds
    FROM scenarios c JOIN job_status j ON j.id = c.search_id WHERE c.study_id = s.id
) wave
CROSS JOIN LATERAL (
    SELECT (s.settings ->> 'time_limit')::float8 AS time_limit,
        s.seconds_before + coalesce(wave.seconds, 0) AS seconds_elapsed
) clock;
"""


def upgrade() -> None:
    op.execute(_TABLES)
    op.execute(_VIEWS)
