"""A job's solution: packed for Python, and as blocks of routes for the view `job_routes`."""

import json
from collections.abc import Iterator

from depotwise_db.database import Database, Session
from depotwise_db.storage import chunks
from depotwise_db.storage.instances import load_problem
from depotwise_solver.check import certify
from depotwise_solver.model.solution import Routes, Solution, Timetable
from depotwise_solver.packing import pack, unpack

_ROUTES_PER_BLOCK = 1000
# One statement, because the solution replaces the outcome when the job succeeds.
_BEST = """
    SELECT 0::bigint, data FROM job_chunks
    WHERE job_id = %s AND kind IN ('outcome', 'solution') ORDER BY position
"""


def save_solution(session: Session, job_id: int, solution: Solution) -> None:
    chunks.write(session, "job", "solution", {job_id: pack(solution)})
    rows = ((job_id, position, block) for position, block in enumerate(_blocks(solution.routes)))
    chunks.copy_in(session, "route_blocks (job_id, position, routes)", rows)


def load_solution(database: Database, job_id: int, instance_id: int) -> Solution | None:
    """Return the final solution, or else check and return the best so far."""
    with database.session() as session:
        data = chunks.copy_out(session, _BEST, job_id).get(0)
    if data is None:
        return None
    best = unpack(data)
    return best if isinstance(best, Solution) else certify(load_problem(database, instance_id), best)


def _blocks(routes: Routes) -> Iterator[str]:
    depots, starts = routes.depots.tolist(), routes.starts.tolist()
    loads, lengths = routes.loads.tolist(), routes.lengths.tolist()
    times = _times(routes.timetable)
    for first in range(0, len(routes), _ROUTES_PER_BLOCK):
        block = [
            {
                "route": r + 1,
                "depot": depots[r],
                "customers": routes.customers[starts[r] : starts[r + 1]].tolist(),
                "load": loads[r],
                "length": lengths[r],
                **{name: column[r] for name, column in times.items()},
            }
            for r in range(first, min(first + _ROUTES_PER_BLOCK, len(routes)))
        ]
        yield json.dumps(block, separators=(",", ":"), check_circular=False)


def _times(table: Timetable | None) -> dict[str, list[float]]:
    if table is None:
        return {}
    columns = {"departure": table.departures, "return_time": table.returns, "duration": table.durations}
    return {name: column.tolist() for name, column in columns.items()}
