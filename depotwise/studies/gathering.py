"""Fetches what a comparison needs from the database."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from depotwise.formats.files.text import naming
from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.studies.outline import distances_from
from depotwise_db import Failure, JobStatus, Store, UnknownJobError
from depotwise_solver.errors import InputError
from depotwise_solver.studies.matrices import sharing_matrices
from depotwise_solver.studies.scenario import Scenario


def of_study(store: Store, study_id: int) -> Comparison:
    # At its end a study deletes the jobs that it no longer needs, so one that is running may be read twice.
    with suppress(UnknownJobError):
        return _of_study(store, study_id)
    return _of_study(store, study_id)


def of_jobs(store: Store, job_ids: Sequence[int], within: Sequence[float] | None = None) -> Comparison:
    """The first job is the baseline. Jobs of one name are told apart by their ids."""
    if not job_ids or len(set(job_ids)) < len(job_ids):
        raise InputError("give the jobs to compare, each once")
    with naming("within"):
        distances = () if within is None else distances_from(within)
    for study in store.studies.statuses():
        if study.id in job_ids:
            raise InputError(
                f"{study.id} is a study; `depotwise status {study.id}` lists its scenarios' jobs"
            )
    statuses = [store.status(job_id) for job_id in job_ids]
    names = [status.name for status in statuses]
    results: list[ScenarioResult] = []
    for job in statuses:
        name = job.name if job.name and names.count(job.name) == 1 else f"{job.name} (job {job.id})".strip()
        result = ScenarioResult(
            Scenario(name=name), job.id, _state_of(job), job.error, store.settings(job.id)
        )
        results.append(_with_solution(store, result, results))
    return Comparison(f"Jobs {', '.join(map(str, job_ids))}", results, distances)


def _of_study(store: Store, study_id: int) -> Comparison:
    studies = store.studies
    status, settings = studies.status(study_id), studies.settings(study_id)
    results: list[ScenarioResult] = []
    for scenario, row in zip(studies.definitions(study_id), studies.scenarios(study_id), strict=True):
        result = ScenarioResult(scenario, row.job_id, row.state, row.reason, settings)
        results.append(_with_solution(store, result, results))
    return Comparison(status.name, results, studies.within(study_id), status)


def _state_of(job: JobStatus) -> str:
    return "infeasible" if job.failure is Failure.INFEASIBLE else str(job.state)


def _with_solution(store: Store, result: ScenarioResult, earlier: Sequence[ScenarioResult]) -> ScenarioResult:
    if result.job is None or (solution := store.solution(result.job)) is None:
        return result
    problem = sharing_matrices(store.problem(result.job), (each.problem for each in earlier if each.problem))
    return replace(result, solution=solution, problem=problem)
