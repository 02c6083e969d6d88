"""Add the views of a solution's stops, depots and costs. `upgrade.py` fills them for earlier jobs."""

from alembic import op

revision = "0002"
down_revision = "0001"

_STOP_COLUMNS = "x", "y", "demand", "distance", "cost_to_serve", "arrival", "service_start"

_TABLES = """
ALTER TABLE jobs ADD costs json;

CREATE TABLE depot_blocks (
    job_id bigint REFERENCES jobs ON DELETE CASCADE,
    position bigint,
    depots json NOT NULL,
    PRIMARY KEY (job_id, position)
);
ALTER TABLE depot_blocks ALTER depots SET STORAGE EXTERNAL;
"""

_VIEWS = """
CREATE VIEW job_stops AS
SELECT b.job_id, s.*
FROM route_blocks b
CROSS JOIN LATERAL (
    SELECT array_agg(r.route ORDER BY r.route, c.stop) AS routes,
        array_agg(c.stop::integer ORDER BY r.route, c.stop) AS stops,
        array_agg(r.depot ORDER BY r.route, c.stop) AS depots,
        array_agg(c.customer ORDER BY r.route, c.stop) AS customers
    FROM json_to_recordset(b.routes) AS r (route integer, depot text, customers text[])
    CROSS JOIN LATERAL unnest(r.customers) WITH ORDINALITY AS c (customer, stop)
) v
CROSS JOIN LATERAL unnest(
    v.routes, v.stops, v.depots, v.customers, b.x, b.y, b.demand, b.distance, b.cost_to_serve, b.arrival,
    b.service_start
) AS s (route, stop, depot, customer, x, y, demand, distance, cost_to_serve, arrival, service_start);

CREATE VIEW job_depots AS
SELECT b.job_id, d.*
FROM depot_blocks b
CROSS JOIN LATERAL json_to_recordset(b.depots) AS d (
    depot text, is_open boolean, x float8, y float8, route_count integer, customer_count integer, load float8,
    capacity float8, opening_cost float8, closing_cost float8, handling_cost float8, inbound_cost float8,
    route_cost float8, travel_cost float8, cost float8
);

CREATE VIEW job_costs AS
SELECT j.id AS job_id, c.key AS term, c.value::float8 AS cost
FROM jobs j CROSS JOIN LATERAL json_each_text(j.costs) c;
"""


def upgrade() -> None:
    op.execute(_TABLES)
    for name in _STOP_COLUMNS:
        op.execute(f"ALTER TABLE route_blocks ADD {name} float8[], ALTER {name} SET STORAGE EXTERNAL")
    op.execute(_VIEWS)
