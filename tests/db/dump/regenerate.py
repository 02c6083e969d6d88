"""Writes `database.sql.gz` and `classes.json`: the schema and stored formats that later releases must read.

    python -m tests.db.dump.regenerate

Once a release is out, its dump is never written again: it stands for the databases of that release's users.
"""

import dataclasses
import gzip
import json
import logging
import subprocess
import tempfile
import time
from contextlib import closing
from enum import Enum
from pathlib import Path
from uuid import uuid4

import numpy as np

import depotwise
from depotwise.embedded import Servers, postgres
from depotwise.generate import generate
from depotwise_db import Store, attempts, backlog, ownership
from depotwise_db.database import Database
from depotwise_db.presence import Presence
from depotwise_db.schema import TASK_FORMAT
from depotwise_scheduler.driver import Driver
from depotwise_solver import packing
from depotwise_solver.model.start import Start
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.kernel_sets import named_kernels
from depotwise_solver.plans.methods import METHODS, describe_method, load_method

DUMP = Path(__file__).parent / "database.sql.gz"
CLASSES = Path(__file__).parent / "classes.json"

_SHAPES = {
    "sites": {"customers": 20, "sites": 3},
    "windows": {"customers": 20, "sites": 2, "time_windows": True},
    "world": {"customers": 400},
}


def postgres_program(name):
    return postgres.in_wheel(name)


def stored_classes():
    """The package's own stored classes, by their stored names."""
    for method in METHODS:
        load_method(method)
    return {
        name: cls for name, cls in sorted(packing._classes.items()) if cls.__module__.startswith("depotwise")
    }


def members(cls):
    if issubclass(cls, Enum):
        return [member.value for member in cls]
    return [field.name for field in dataclasses.fields(cls)]


class Workshop:
    """A real driver, with this process as its worker, so that a job can be left at a chosen point."""

    def __init__(self, store, database):
        self._store, self._database = store, database
        self._scheduler = Presence(database, uuid4(), "scheduler")
        self._worker = Presence(database, uuid4(), "worker", slots=1)

    def run(self, name, problem, method="auto", finish=True, start=None):
        job_id = self._store.submit(
            problem, depotwise.Settings(method=method, effort=0.02), name, key=name, start=start
        )
        self._scheduler.announce_ready()
        self._worker.announce_ready(named_kernels([method]))
        driver = Driver(ownership.adopt(self._database, self._scheduler.id, range(job_id)))
        driver.start()
        while not (status := self._store.status(job_id)).state.ended:
            waiting = self._database.run(
                "SELECT id FROM tasks WHERE job_id = :job AND state = 'pending'", job=job_id
            )
            if (
                not finish
                and status.best_cost
                and len(waiting) == status.tasks_total - status.tasks_done == 1
            ):
                attempts.claim(self._database, waiting[0].id, self._worker.id)
                break
            if waiting:
                self._run_task(min(waiting).id, problem)
            driver.wake()
            time.sleep(0.05)
        return job_id

    def _run_task(self, task_id, problem):
        attempt = attempts.claim(self._database, task_id, self._worker.id)
        result = packing.unpack(attempt.load_payload()).run(LocalContext(problem))
        attempt.finish(packing.pack(result), 0, 0)


def fill(store, database, problems):
    workshop = Workshop(store, database)
    for name, problem in problems.items():
        finished = workshop.run(f"finished {name}", problem)
        workshop.run(f"half-done {name}", problem, finish=False)
    start = Start.of(problem, store.solution(finished))
    store.cancel(workshop.run("cancelled, from a start", problem, finish=False, start=start))
    workshop.run("finished roads", _on_roads(problems["sites"]))
    choices = *problems.values(), _from_open_depots(problems["sites"])
    for method in sorted(METHODS.keys() - {"auto"}):
        scope = describe_method(method).scope
        fitting = next(problem for problem in choices if not scope.objections(problem))
        store.cancel(workshop.run(f"stopped {method}", fitting, method, finish=False))
    store.submit(problems["sites"], depotwise.Settings(time_limit=0.5, seed=1), "queued", priority=1)
    backlog.sweep(database)
    database.run("UPDATE processes SET host = 'example', lease_until = now()")
    database.run("UPDATE tasks SET lease_until = now() WHERE state = 'running'")


def _from_open_depots(problem):
    depots = depotwise.Depots(coordinates=problem.depots.coordinates, already_open=True)
    return dataclasses.replace(problem, depots=depots, route_cost=0)


def _on_roads(problem):
    points = np.vstack([problem.customers.coordinates, problem.depots.coordinates])
    distances = np.abs(points[:, None] - points).sum(axis=2)
    return dataclasses.replace(problem, metric=depotwise.Metric.MATRIX, distances=distances)


def main():
    # The drivers of the half-done jobs outlive the database, and would say so.
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch, Servers(scratch) as servers:
        for name, shape in _SHAPES.items():
            generate(Path(scratch, name), **shape)
        problems = {name: depotwise.read(Path(scratch, name)) for name in _SHAPES}
        url = servers.database_url
        with Store.open(url) as store, closing(Database(url)) as database:
            fill(store, database, problems)
            for status in store.statuses():
                print(status.id, status.name, status.state, f"{status.tasks_done}/{status.tasks_total}")
        sql = subprocess.check_output([postgres_program("pg_dump"), "--no-owner", "--no-privileges", url])
    DUMP.write_bytes(gzip.compress(sql, mtime=0))
    classes = {name: members(cls) for name, cls in stored_classes().items()}
    CLASSES.write_text(json.dumps({"task_format": TASK_FORMAT, "classes": classes}, indent=1) + "\n")


if __name__ == "__main__":
    main()
