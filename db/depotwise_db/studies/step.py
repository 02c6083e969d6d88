"""A scheduler's side of a study: the step from one wave of searches to the next.

Between steps a study has no owner. A step is stored in one transaction, so any scheduler can do it again.
"""

import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from depotwise_db.database import Database, Session
from depotwise_db.errors import LeaseLostError, storable
from depotwise_db.queue.control import delete_unused
from depotwise_db.queue.owned_job import MAX_LOST_OWNERS, record_success
from depotwise_db.queue.registry import LIVE_SLOTS
from depotwise_db.queue.submission import Submission, add_job
from depotwise_db.schema.tables import scenarios
from depotwise_db.schema.versions import IS_CURRENT
from depotwise_db.storage.instances import load_problem
from depotwise_db.storage.solutions import load_solution
from depotwise_solver.errors import DepotwiseError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.start import Start
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.matrices import sharing_matrices
from depotwise_solver.studies.plan import StudyPlan, Wave
from depotwise_solver.studies.scenario import Scenario, Standing

_HANDOVER_SECONDS = 0.05
"""From a wave's end to its step, and from there to the next wave's start, which no clock measures."""

_CLAIM = f"""
    UPDATE studies s SET state = 'running', scheduler_id = :scheduler, epoch = epoch + 1,
        started_at = coalesce(started_at, now()), lost_owners = lost_owners + (EXISTS (
            SELECT FROM processes WHERE id = s.scheduler_id AND id <> :scheduler
        ))::integer
    WHERE {IS_CURRENT} AND id = (
        SELECT id FROM studies s
        WHERE finished_at IS NULL AND id <> ALL (:driven)
            AND NOT EXISTS (SELECT FROM jobs WHERE study_id = s.id AND finished_at IS NULL)
            AND NOT EXISTS (
                SELECT FROM processes WHERE id = s.scheduler_id AND id <> :scheduler AND lease_until > now()
            )
            AND (settings ->> 'time_limit' IS NULL OR started_at IS NOT NULL OR {LIVE_SLOTS} > 0)
        ORDER BY priority DESC, id LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED
    )
    RETURNING id, epoch, name, settings, priority, lost_owners, {LIVE_SLOTS} AS slots
"""
_SCENARIOS = """
    SELECT c.*, held.best_cost, held.instance_id AS held_instance,
        search.state, search.failure, search.error, search.instance_id AS search_instance
    FROM scenarios c LEFT JOIN jobs held ON held.id = c.job_id
        LEFT JOIN jobs search ON search.id = c.search_id
    WHERE c.study_id = :study ORDER BY position
"""
_CLOCK = "SELECT seconds_elapsed FROM study_status WHERE id = :study"
_LOCK = f"SELECT id FROM studies WHERE id = :study AND epoch = :epoch AND {IS_CURRENT} FOR NO KEY UPDATE"
_RELEASE = "UPDATE studies SET scheduler_id = NULL, lost_owners = 0 WHERE id = :study"
_GO_ON = """
    UPDATE studies
    SET phase = :phase, progress_before = :before, progress_after = :after, seconds_before = :seconds
    WHERE id = :study
"""
_END = "UPDATE studies SET state = :state, error = :error, finished_at = clock_timestamp() WHERE id = :study"
_DELETE_SUPERSEDED = """
    DELETE FROM jobs j WHERE study_id = :study AND NOT EXISTS (SELECT FROM scenarios WHERE job_id = j.id)
    RETURNING instance_id
"""


@dataclass
class StudyStep:
    """A study whose searches have all ended. Every write raises `LeaseLostError` once it is not ours."""

    database: Database
    id: int
    epoch: int
    name: str
    settings: dict[str, Any]
    priority: int
    lost_owners: int
    slots: int
    _began: float = field(default_factory=time.monotonic)
    _rows: Sequence[Any] = ()
    _job_of: dict[Solution, int] = field(default_factory=dict)

    def load(self) -> tuple[StudyPlan, list[Standing], dict[int, Solution | str]]:
        """Return the plan, the standings before the last wave, and its results. Raise if a job broke down."""
        if self.lost_owners >= MAX_LOST_OWNERS:
            raise DepotwiseError(
                f"{self.lost_owners} schedulers in a row died or froze at the same step of this study, "
                f"perhaps for want of memory; once that is mended, `depotwise resume {self.id}` goes on"
            )
        self._began -= self.database.run(_CLOCK, study=self.id)[0].seconds_elapsed + _HANDOVER_SECONDS
        self._rows = rows = self.database.run(_SCENARIOS, study=self.id)
        for row in rows:
            if row.failure not in (None, "infeasible"):
                raise DepotwiseError(f'job {row.search_id}, of "{row.definition["name"]}": {row.error}')
        by_instance: dict[int, Problem] = {}
        for instance in {row.instance_id for row in rows} - {None}:
            by_instance[instance] = sharing_matrices(
                load_problem(self.database, instance), by_instance.values()
            )
        problems = {row.position: by_instance[row.instance_id] for row in rows if row.instance_id}
        plan = StudyPlan([Scenario(**row.definition) for row in rows], problems, Settings(**self.settings))
        results = {
            row.position: row.error or self._solution(row.search_id, row.search_instance)
            for row in rows
            if row.search_id
        }
        return plan, list(map(self._standing, rows)), results

    def seconds_elapsed(self) -> float:
        return time.monotonic() - self._began

    def store(self, plan: StudyPlan, standings: Sequence[Standing], wave: Wave | None) -> None:
        """Keep the standings, and queue the next wave. Without one, the study has succeeded."""
        with self._writing() as session:
            kept = [
                self._job_for(session, plan, row, each)
                for row, each in zip(self._rows, standings, strict=True)
            ]
            queued = {
                search.position: self._add_job(
                    session, search.position, search.problem, search.settings, search.start
                )
                for search in (wave.searches if wave else ())
            }
            for position, standing in enumerate(standings):
                session.run(
                    scenarios.update().filter_by(study_id=self.id, position=position),
                    job_id=kept[position],
                    search_id=queued.get(position),
                    reason=storable(standing.reason),
                    is_refused=standing.is_refused,
                    searches=standing.searches,
                    given_depots=standing.given_depots and list(standing.given_depots),
                )
            phase, (before, after) = (wave.phase, wave.progress) if wave else ("done", (1, 1))
            clock = self.seconds_elapsed()
            session.run(_GO_ON, study=self.id, phase=phase, before=before, after=after, seconds=clock)
            if wave is None:
                session.run(_END, study=self.id, state="succeeded", error=None)
                superseded = session.run(_DELETE_SUPERSEDED, study=self.id)
                delete_unused(session, [job.instance_id for job in superseded])

    def fail(self, error: str) -> None:
        """End the study. Resuming it repeats this step, after the searches that broke down."""
        with self._writing() as session:
            session.run(_END, study=self.id, state="failed", error=error)

    def _standing(self, row: Any) -> Standing:
        solution = None if row.best_cost is None else self._solution(row.job_id, row.held_instance)
        depots = row.given_depots and tuple(row.given_depots)
        return Standing(solution, row.reason, row.is_refused, row.searches, depots)

    def _solution(self, job_id: int, instance_id: int) -> Solution:
        solution = load_solution(self.database, job_id, instance_id)
        if solution is None:
            raise self._lost()
        self._job_of[solution] = job_id
        return solution

    def _job_for(self, session: Session, plan: StudyPlan, row: Any, standing: Standing) -> int | None:
        """The job that holds a scenario's solution: a new one for routes that it has taken over.

        Without a solution, it is the search that gave the reason, if any did.
        """
        if standing.solution is None:
            if standing.reason == row.error:
                return row.search_id
            return row.job_id if row.best_cost is None and standing.reason == row.reason else None
        if standing.solution in self._job_of:
            return self._job_of[standing.solution]
        problem = plan.problem(row.position, standing)
        job_id = self._add_job(session, row.position, problem, Settings(**self.settings))
        record_success(session, job_id, problem, standing.solution)
        return job_id

    def _add_job(
        self,
        session: Session,
        position: int,
        problem: Problem,
        settings: Settings,
        start: Start | None = None,
    ) -> int:
        name = f"{self.name}: {self._rows[position].definition['name']}"
        job = Submission(problem, settings, name, self.priority, start=start, study_id=self.id)
        return add_job(session, job, problem)

    @contextmanager
    def _writing(self) -> Iterator[Session]:
        with self.database.transaction() as session:
            if not session.run(_LOCK, study=self.id, epoch=self.epoch):
                raise self._lost()
            yield session
            session.run(_RELEASE, study=self.id)

    def _lost(self) -> LeaseLostError:
        return LeaseLostError(f"study {self.id} has ended, or has a new owner")


def claim(database: Database, scheduler_id: UUID, driven: Collection[int]) -> StudyStep | None:
    """Take the next step of a study that waits for one. Under a time limit, the first waits for a worker."""
    claimed = database.run(_CLAIM, scheduler=scheduler_id, driven=list(driven))
    return StudyStep(database, *claimed[0]) if claimed else None
