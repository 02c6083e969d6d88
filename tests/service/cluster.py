"""Real schedulers and workers on one database and broker."""

import itertools
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import psycopg2

from depotwise_db import JobState, Store
from depotwise_solver.check import certify
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.settings import Settings
from tests.service.toy_method import make_plan, toy_problem

ROOT = Path(__file__).parents[2]


class Run(NamedTuple):
    """One start of a toy task."""

    round: int
    position: int
    child_pid: int
    worker_pid: int


def eventually(condition, seconds=60):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def free_ports(count):
    with ExitStack() as held:
        return [
            held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


class ToyJob:
    """A submitted job. If it is gated, all but two tasks of its second round wait for `open_gate`."""

    def __init__(self, store, stem, *, gated=False, priority=0, time_limit=None, method="toy", **script):
        self._store, self._script = store, script
        self._gate, self._log = stem.with_suffix(".gate"), stem.with_suffix(".runs")
        self._log.touch()
        problem = toy_problem(gate=str(self._gate) if gated else "", log=str(self._log), **script)
        self._settings = Settings(method=method, seed=7, time_limit=time_limit)
        self.id = store.submit(problem, self._settings, priority=priority)

    def status(self):
        return self._store.status(self.id)

    def runs(self):
        return [Run(*map(int, line.split())) for line in self._log.read_text().splitlines()]

    def wait_at_gate(self, tasks=2):
        """Return the runs that are waiting, once there are that many and all earlier tasks are done."""
        eventually(lambda: len(self._gated_runs()) >= tasks)
        eventually(lambda: self.status().tasks_done == self._script.get("tasks", 4) + 2)
        return self._gated_runs()

    def open_gate(self):
        self._gate.touch()

    def wait(self):
        eventually(lambda: self.status().state.ended)
        return self.status()

    def undisturbed_routes(self, **changes):
        problem = toy_problem(**self._script | {"seconds": 0, "deaf_seconds": 0} | changes)
        return list(certify(problem, run_plan(make_plan(problem, self._settings), problem)).routes)

    def assert_ends_as_if_undisturbed(self):
        status = self.wait()
        assert status.state is JobState.SUCCEEDED, status.error
        assert list(self._store.solution(self.id).routes) == self.undisturbed_routes()

    def _gated_runs(self):
        return [run for run in self.runs() if run.round == 1 and run.position >= 2]


class Cluster:
    def __init__(self, database_url, broker_url, folder):
        self.database_url, self.broker_url = database_url, broker_url
        self.store = Store.open(database_url)
        self._folder = folder
        self._processes = []
        self._numbers = itertools.count()

    def start_scheduler(self, **environment):
        return self._start(**environment)

    def start_worker(self, slots=2, method="toy", **environment):
        return self._start(str(slots), method, **environment)

    def wait_until_ready(self, *processes):
        def ready():
            return {live.pid for live in self.store.workers() + self.store.schedulers() if live.ready}

        eventually(lambda: ready() >= {process.pid for process in processes})

    def submit(self, **options):
        return ToyJob(self.store, self._folder / f"job-{next(self._numbers)}", **options)

    def sql(self, query, *parameters):
        with closing(psycopg2.connect(self.database_url)) as connection, connection.cursor() as cursor:
            cursor.execute(query, parameters)
            connection.commit()
            return cursor.fetchall() if cursor.description else None

    def log(self):
        return (self._folder / "stderr").read_text()

    def kill(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def close(self):
        for process in self._processes:
            if process.returncode is None:
                self.kill(process)
        self.store.close()

    def _start(self, *arguments, **environment):
        command = [sys.executable, "-m", "tests.service.launch", self.database_url, self.broker_url]
        paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        variables = os.environ | {"PYTHONPATH": paths} | environment
        with (self._folder / "stderr").open("a") as log:
            process = subprocess.Popen(
                [*command, *arguments], cwd=ROOT, env=variables, stderr=log, process_group=0
            )
        self._processes.append(process)
        return process
