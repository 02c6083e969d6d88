"""The Postgres store: instances, jobs, tasks, checkpoints and solutions."""

from depotwise_db.errors import DatabaseError, UnavailableError, UnknownJobError, UnknownStudyError
from depotwise_db.queue.registry import Process
from depotwise_db.queue.status import Backlog, Failure, JobProgress, JobState, JobStatus, Usage, WorkerStatus
from depotwise_db.store import Store
from depotwise_db.studies.status import ScenarioStatus, StudyStatus
from depotwise_db.urls import hide_password

__all__ = [
    "Backlog",
    "DatabaseError",
    "Failure",
    "JobProgress",
    "JobState",
    "JobStatus",
    "Process",
    "ScenarioStatus",
    "Store",
    "StudyStatus",
    "UnavailableError",
    "UnknownJobError",
    "UnknownStudyError",
    "Usage",
    "WorkerStatus",
    "hide_password",
]
