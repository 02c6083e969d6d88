"""A cluster in a home of its own, and the faults that `soak.py` strikes it with."""

import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import psutil
import redis

from cluster.network import Link, over_loopback
from depotwise.embedded import Servers
from depotwise.endpoints import BROKER_VARIABLE, DATABASE_VARIABLE
from depotwise_db import Store, UnavailableError
from depotwise_db.database import Database
from depotwise_db.queue.registry import LEASE_SECONDS
from depotwise_worker.broker import Broker

_KERNELS = [f"--kernels=auto/{name}" for name in ("untimed", "location", "sites", "bound")]
_COMMANDS = {"scheduler": ["scheduler"], "worker": ["worker", "--concurrency=1", *_KERNELS]}
_SERVERS = {"Postgres": DATABASE_VARIABLE, "Redis": BROKER_VARIABLE}
_EACH = 2
_PATIENCE_SECONDS = 300
_SECONDS_FROZEN = LEASE_SECONDS + 5
_BUSY = {
    "scheduler": "SELECT pid FROM processes p JOIN jobs ON scheduler_id = p.id AND state = 'running'",
    "worker": "SELECT pid FROM worker_status WHERE tasks_running > 0",
}
# A worker's log cannot tell what was stored, since the database's answer may be lost on its way.
_RECORD_EVENTS = """
    CREATE TABLE task_events (task_id bigint, state text);
    CREATE FUNCTION record_event() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO task_events VALUES (NEW.id, NEW.state); RETURN NULL; END';
    CREATE TRIGGER events AFTER UPDATE OF state ON tasks FOR EACH ROW EXECUTE FUNCTION record_event()
"""

Process = subprocess.Popen[bytes]
T = TypeVar("T")


class Cluster:
    """Whatever a fault ends is started again at once. Each fault returns how many tasks it can interrupt."""

    def __init__(self, home: Path, log: Path) -> None:
        self._cleanup, self._log = ExitStack(), log
        self._servers = self._cleanup.enter_context(Servers(home))
        self._store = self._cleanup.enter_context(Store.open(self._servers.database_url))
        self._database = self._cleanup.enter_context(closing(Database(self._servers.database_url)))
        self._database.run(_RECORD_EVENTS)
        self._thaws: dict[Process, threading.Timer] = {}
        self.slowest_exit, self.crashes = 0.0, 0
        self._urls = {"Postgres": self._servers.database_url, "Redis": self._servers.broker_url}
        self._links = {
            (role, index, server): self._cleanup.enter_context(closing(Link.to(self._urls[server])))
            for role, index, server in itertools.product(_COMMANDS, range(_EACH), _SERVERS)
        }
        log.write_bytes(b"")
        self._processes = {role: [self._start(role, index) for index in range(_EACH)] for role in _COMMANDS}

    def ask(self, question: Callable[[Store], T]) -> T:
        while True:
            self._servers.ensure_running()
            with suppress(UnavailableError):
                return question(self._store)
            time.sleep(0.1)

    def running_tasks(self) -> list[int]:
        return self._column("SELECT id FROM tasks WHERE state = 'running'")

    def attempts(self) -> tuple[Counter[int], Counter[int]]:
        """How often each task was claimed, and how often its result was stored, by the database's record."""
        events = "SELECT task_id FROM task_events WHERE state = '{}'"
        return Counter(self._column(events.format("running"))), Counter(self._column(events.format("done")))

    def revive(self) -> None:
        """A process exits if a server is away at its start. One that exits later has crashed."""
        for role, processes in self._processes.items():
            for process in [process for process in processes if process.poll() is not None]:
                ready = {record["pid"] for record in self._records() if record["message"].startswith("ready")}
                self.crashes += process.pid in ready
                self._replace(role, process)

    def kill_pool_child(self) -> int:
        while not (children := psutil.Process(self._victim("worker").pid).children()):
            time.sleep(0.1)
        with suppress(psutil.NoSuchProcess):
            children[0].kill()
        return 1

    def kill(self, role: str) -> int:
        victim = self._victim(role)
        victim.kill()
        self._replace(role, victim)
        return int(role == "worker")

    def kill_all(self, role: str) -> int:
        self.revive()
        victims = list(self._processes[role])
        for victim in victims:
            os.killpg(victim.pid, signal.SIGKILL)
        for victim in victims:
            self._replace(role, victim)
        return _EACH * (role == "worker")

    def kill_everything(self) -> int:
        servers = [self._redis(), postgres := self._postgres(), *postgres.children()]
        self.revive()
        victims = [(role, process) for role, processes in self._processes.items() for process in processes]
        for _, process in victims:
            os.killpg(process.pid, signal.SIGKILL)
        self._end_servers(servers, signal.SIGKILL)
        for role, process in victims:
            self._replace(role, process)
        return _EACH

    def kill_redis(self) -> int:
        self._end_servers([self._redis()], signal.SIGKILL)
        return 0

    def restart_postgres(self) -> int:
        self._end_servers([self._postgres()], signal.SIGINT)
        return _EACH

    def terminate(self, role: str) -> int:
        victim, began = self._victim(role), time.monotonic()
        self._thaw(victim)
        victim.terminate()
        victim.wait(_PATIENCE_SECONDS)
        self.slowest_exit = max(self.slowest_exit, time.monotonic() - began)
        self._replace(role, victim)
        return int(role == "worker")

    def freeze(self, role: str) -> int:
        victim = self._victim(role)
        self._thaw(victim)
        os.killpg(victim.pid, signal.SIGSTOP)
        self._thaws[victim] = threading.Timer(_SECONDS_FROZEN, self._thaw, [victim])
        self._thaws[victim].start()
        return int(role == "worker")

    def break_link(self, role: str, server: str, fault: Callable[[Link], None]) -> int:
        """The link stays so until leases have ended."""
        link = self._links[role, self._processes[role].index(self._victim(role)), server]
        fault(link)
        mending = threading.Timer(_SECONDS_FROZEN, link.mend)
        mending.daemon = True
        mending.start()
        return int((role, server) == ("worker", "Postgres"))

    def deliver_twice(self) -> int:
        with closing(Broker(self._servers.broker_url)) as broker:
            broker.publish(self._column("SELECT id FROM tasks WHERE state <> 'pending'"))
        return 0

    def close(self) -> None:
        for processes in self._processes.values():
            for process in processes:
                self._bury(process)
        self._cleanup.close()

    def _records(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self._log.read_text().splitlines() if line.endswith("}")]

    def _victim(self, role: str) -> Process:
        """One that is at work, and not frozen, if there is any."""
        busy = self._column(_BUSY[role])
        self.revive()
        return min(
            self._processes[role], key=lambda process: (process in self._thaws, process.pid not in busy)
        )

    def _column(self, query: str) -> list[Any]:
        return [row[0] for row in self.ask(lambda _: self._database.run(query))]

    def _postgres(self) -> psutil.Process:
        return psutil.Process(int(self._column("SELECT pg_read_file('postmaster.pid')")[0].split()[0]))

    def _redis(self) -> psutil.Process:
        self._servers.ensure_running()
        with redis.Redis(unix_socket_path=self._servers.broker_url.removeprefix("redis+socket://")) as broker:
            return psutil.Process(broker.info()["process_id"])

    def _end_servers(self, processes: list[psutil.Process], number: int) -> None:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        psutil.wait_procs(processes[:2], timeout=_PATIENCE_SECONDS)
        self._servers.ensure_running()

    def _thaw(self, process: Process) -> None:
        if (timer := self._thaws.pop(process, None)) is not None:
            timer.cancel()
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGCONT)

    def _bury(self, process: Process) -> None:
        self._thaw(process)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def _replace(self, role: str, process: Process) -> None:
        self._bury(process)
        index = self._processes[role].index(process)
        self._processes[role][index] = self._start(role, index)

    def _start(self, role: str, index: int) -> Process:
        command = [
            sys.executable,
            "-m",
            "depotwise",
            *_COMMANDS[role],
            "--log-format=json",
        ]
        urls = {
            variable: over_loopback(self._urls[server], self._links[role, index, server].port)
            for server, variable in _SERVERS.items()
        }
        with self._log.open("ab") as log:
            return subprocess.Popen(command, env=os.environ | urls, stderr=log, process_group=0)


def _delay(link: Link) -> None:
    link.delay = 0.3


FAULTS: dict[str, Callable[[Cluster], int]] = {
    "kill -9 a pool child": Cluster.kill_pool_child,
    "kill -9 a worker": lambda cluster: cluster.kill("worker"),
    "kill -9 all workers": lambda cluster: cluster.kill_all("worker"),
    "kill -9 the job's scheduler": lambda cluster: cluster.kill("scheduler"),
    "kill -9 everything, with Postgres and Redis": Cluster.kill_everything,
    "kill -9 Redis, which restarts empty": Cluster.kill_redis,
    "restart Postgres": Cluster.restart_postgres,
    "freeze a worker past its lease": lambda cluster: cluster.freeze("worker"),
    "freeze the job's scheduler past its lease": lambda cluster: cluster.freeze("scheduler"),
    "deliver messages twice": Cluster.deliver_twice,
    "SIGTERM a worker": lambda cluster: cluster.terminate("worker"),
    "SIGTERM the job's scheduler": lambda cluster: cluster.terminate("scheduler"),
    **{
        f"{verb} a {role}'s link to {server}": partial(
            Cluster.break_link, role=role, server=server, fault=fault
        )
        for verb, fault in (("cut", Link.cut), ("delay", _delay), ("silently drop", Link.drop))
        for role, server in itertools.product(_COMMANDS, _SERVERS)
    },
}
