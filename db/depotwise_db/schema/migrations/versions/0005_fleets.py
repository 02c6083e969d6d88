"""Add vehicles, trips and loads to the views of a solution, and a view of the unserved customers."""

from alembic import op

revision = "0005"
down_revision = "0004"

_TABLES = """
CREATE TABLE unserved_blocks (
    job_id bigint REFERENCES jobs ON DELETE CASCADE,
    position bigint,
    customers json NOT NULL,
    PRIMARY KEY (job_id, position)
);
"""

_VIEWS = """
CREATE OR REPLACE VIEW job_routes AS
SELECT b.job_id, r.*
FROM route_blocks b
CROSS JOIN LATERAL json_to_recordset(b.routes) AS r (
    route integer, depot text, customers text[], load float8, length float8,
    departure float8, return_time float8, duration float8,
    vehicle_type text, vehicle bigint, trip integer, loads jsonb, pickup float8, peak_load float8
);

CREATE OR REPLACE VIEW job_depots AS
SELECT b.job_id, d.depot, d.is_open, d.x, d.y, d.route_count, d.customer_count, d.load, d.capacity,
    d.opening_cost, d.closing_cost, d.handling_cost, d.inbound_cost, d.route_cost, d.travel_cost, d.cost,
    coalesce(d.vehicle_cost, 0) AS vehicle_cost, coalesce(d.time_cost, 0) AS time_cost
FROM depot_blocks b
CROSS JOIN LATERAL json_to_recordset(b.depots) AS d (
    depot text, is_open boolean, x float8, y float8, route_count integer, customer_count integer, load float8,
    capacity float8, opening_cost float8, closing_cost float8, handling_cost float8, inbound_cost float8,
    route_cost float8, travel_cost float8, cost float8, vehicle_cost float8, time_cost float8
);

CREATE VIEW job_unserved AS
SELECT b.job_id, c.*
FROM unserved_blocks b
CROSS JOIN LATERAL json_to_recordset(b.customers) AS c (
    customer text, x float8, y float8, demand float8, cost float8, reason text
);
"""


def upgrade() -> None:
    op.execute(_TABLES)
    op.execute(_VIEWS)
