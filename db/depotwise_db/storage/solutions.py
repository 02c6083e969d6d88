"""A job's solution: packed for Python, and as the rows of the views."""

from contextlib import suppress
from dataclasses import replace

from sqlalchemy import select

from depotwise_db.database import Database, Session
from depotwise_db.schema.tables import jobs, route_blocks
from depotwise_db.storage import chunks
from depotwise_db.storage.instances import load_problem
from depotwise_db.storage.view_rows import save_rows
from depotwise_solver.check import breakdown_of, certify
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.packing import FormatError, pack, unpack

# One statement, because the solution replaces the outcome when the job succeeds.
_BEST = """
    SELECT 0::bigint, data FROM job_chunks
    WHERE job_id = %s AND kind IN ('outcome', 'solution') ORDER BY position
"""


def save_solution(session: Session, job_id: int, problem: Problem, solution: Solution) -> None:
    chunks.write(session, "job", "solution", {job_id: pack(solution)})
    save_rows(session, job_id, problem, solution)


def load_solution(database: Database, job_id: int, instance_id: int) -> Solution | None:
    """Return the final solution, or else check and return the best so far."""
    with database.session() as session:
        data = chunks.copy_out(session, _BEST, job_id).get(0)
    if data is None:
        return None
    best = unpack(data)
    if not isinstance(best, Solution):
        return certify(load_problem(database, instance_id), best)
    return replace(best, breakdown=best.breakdown or breakdown_of(load_problem(database, instance_id), best))


def fill_views(session: Session) -> None:
    """Write the views' rows of the jobs that succeeded before there were `job_costs`."""
    earlier = select(jobs.c.id, jobs.c.instance_id).where(jobs.c.state == "succeeded", jobs.c.costs.is_(None))
    for job in session.run(earlier):
        # One damaged job must not keep the database from all others. Asking for its result tells the cause.
        with suppress(FormatError):
            problem = unpack(chunks.read(session, "instance", "problem", job.instance_id) or b"")
            solution = unpack(chunks.read(session, "job", "solution", job.id) or b"")
            session.run(route_blocks.delete().filter_by(job_id=job.id))
            save_rows(session, job.id, problem, solution)
