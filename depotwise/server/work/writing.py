"""Writes a result to a file, from which the server streams it."""

from collections.abc import Sequence
from pathlib import Path

from depotwise.formats.solutions.writing import needs_problem, write_solution
from depotwise.server.work.backend import Backend


def write_job(backend: Backend, path: Path, job_id: int) -> None:
    job = backend.job(job_id)
    write_solution(job.result(), path, job.problem() if needs_problem(path) else None)


def write_study(backend: Backend, path: Path, study_id: int) -> None:
    backend.study(study_id).result().write(path)


def write_comparison(backend: Backend, path: Path, jobs: Sequence[int], within: Sequence[float]) -> None:
    backend.compare(jobs, within=within or None).write(path)
