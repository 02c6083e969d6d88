"""What the views tell about studies."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import column

from depotwise_db.database import Database
from depotwise_db.queue.status import JobState, select_view


@dataclass(frozen=True)
class StudyStatus:
    """A row of the view `study_status`."""

    id: int
    name: str
    state: JobState
    method: str
    phase: str
    progress: float
    scenarios: int
    solved: int
    """How many scenarios have a solution so far."""
    best_cost: float | None
    submitted_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None
    priority: int
    time_limit: float | None
    seconds_elapsed: float
    seconds_left: float | None
    waiting_for: str | None


@dataclass(frozen=True)
class ScenarioStatus:
    """A row of the view `study_scenarios`."""

    position: int
    name: str
    state: str
    """A job's states, or `infeasible`."""
    job_id: int | None
    """The job that has its best solution so far."""
    cost: float | None
    reason: str | None


_STUDIES = select_view("study_status", StudyStatus, "id")
_SCENARIOS = select_view("study_scenarios", ScenarioStatus, "position")


def read_studies(database: Database, study_id: int | None = None) -> list[StudyStatus]:
    """Return the status of one study, or of all, oldest first."""
    rows = database.run(_STUDIES if study_id is None else _STUDIES.where(column("id") == study_id))
    return [StudyStatus(**row._asdict() | {"state": JobState(row.state)}) for row in rows]


def read_scenarios(database: Database, study_id: int) -> list[ScenarioStatus]:
    return [ScenarioStatus(*row) for row in database.run(_SCENARIOS.where(column("study_id") == study_id))]
