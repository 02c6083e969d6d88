"""Runs the real `depotwise` command in a home of its own, and measures it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from results import Record

from depotwise.embedded import Servers
from depotwise.formats import read
from depotwise.generate import generate
from depotwise_db import Store
from depotwise_solver.plans.methods import describe_method
from measuring.metering import Meter

_DEPOTWISE = (sys.executable, "-m", "depotwise")
_SERVER_VARIABLES = ("DEPOTWISE_DATABASE_URL", "DEPOTWISE_BROKER_URL")
_COMPILE = "from depotwise_solver.plans.methods import load_method; load_method('auto').warm_up()"
_SECONDS_TO_STOP = 60
_WITHOUT_WINDOWS = "2 2 2 1\n0 9\n1 3 4 0 1 1 1 1\n2 6 8 0 1 1 1 1\n3 0 0 0 0 0 0\n"
"""Two customers of an open depot, in Cordeau's format. `generate` gives every such file windows."""


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How every file of a run is solved."""

    method: str = "auto"
    time_limit: float | None = None
    effort: float | None = None
    seed: int = 0
    workers: int = 2
    cold: bool = False
    """Whether each `solve` starts servers, a scheduler and workers of its own, in a new home."""
    options: str = ""
    """More options for `solve`, separated by spaces."""

    def arguments(self) -> list[str]:
        values = {name: value for name, value in asdict(self).items() if name not in ("cold", "options")}
        given = [f"--{name.replace('_', '-')}={value}" for name, value in values.items() if value is not None]
        return given + self.options.split()

    def heading(self) -> str:
        arguments = " ".join(argument for argument in self.arguments() if not argument.startswith("--seed="))
        return f"`depotwise solve FILE {arguments}`{', cold' if self.cold else ''}"


class Bench:
    """Solves one file at a time, with the kernels already compiled."""

    def __init__(self, home: Path, status_every: float | None) -> None:
        self.home, self._status_every = home, status_every

    def solve(self, protocol: Protocol, problem: Path, solution: Path) -> Record:
        """Return what was measured, with `cost` if the command succeeded and `error` if not."""
        solution.unlink(missing_ok=True)
        arguments = ["solve", str(problem), *protocol.arguments(), "-o", str(solution)]
        with _scratch_folder() if protocol.cold else nullcontext(self.home) as home:
            record = _measure(arguments, home, self._status_every)
            if "error" not in record:
                record |= {"cost": json.loads(solution.read_bytes())["cost"], **_last_job(home)}
        return record

    def study(self, protocol: Protocol, path: Path, outputs: Sequence[Path]) -> Record:
        """Return what was measured, with `error` if the command failed."""
        arguments = ["study", str(path), *protocol.arguments(), *(f"--output={each}" for each in outputs)]
        return _measure(arguments, self.home, self._status_every)


@contextmanager
def open_bench(protocol: Protocol, status_every: float | None = None) -> Iterator[Bench]:
    """Yield a bench for every protocol with the same method, workers and coldness as this one."""
    with ExitStack() as cleanup:
        home = cleanup.enter_context(_scratch_folder())
        _compile_kernels()
        if not protocol.cold:
            cleanup.enter_context(_stack(home, protocol.workers))
        _warm_up(protocol, home)
        yield Bench(home, status_every)


@contextmanager
def _scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="depotwise-benchmark-") as folder:
        yield Path(folder)


@contextmanager
def _running(arguments: Sequence[str], home: Path, **streams: Any) -> Iterator[subprocess.Popen[str]]:
    """Run a command, and stop it cleanly if the block ends first."""
    environment = {name: value for name, value in os.environ.items() if name not in _SERVER_VARIABLES}
    environment["DEPOTWISE_HOME"] = str(home)
    with subprocess.Popen([*_DEPOTWISE, *arguments], env=environment, text=True, **streams) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(_SECONDS_TO_STOP)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def _stack(home: Path, workers: int) -> Iterator[None]:
    with _running(["up", f"--workers={workers}"], home, stdout=subprocess.PIPE) as up:
        assert up.stdout is not None
        if not up.stdout.readline():
            raise SystemExit("`depotwise up` did not start")
        yield


@cache
def _compile_kernels() -> None:
    """A worker that had to compile keeps the compiler's memory, so that happens in a process of its own."""
    subprocess.run([sys.executable, "-Pc", _COMPILE], check=True)


def _warm_up(protocol: Protocol, home: Path) -> None:
    """Solve a tiny problem, of the first kind that the method takes."""
    problem, scope = home / "warm-up", describe_method(protocol.method).scope
    for kind in ({}, {"sites": 3}, {"sites": 3, "time_windows": True}):
        generate(problem, 20, **kind)
        if not scope.objections(read(problem)):
            break
    else:
        problem.write_text(_WITHOUT_WINDOWS)
    settings = Protocol(method=protocol.method, time_limit=0.5, workers=protocol.workers)
    record = _measure(["solve", str(problem), *settings.arguments()], home, None)
    if "error" in record:
        raise SystemExit(f"the warm-up failed: {record['error']}")


def _measure(arguments: Sequence[str], home: Path, status_every: float | None) -> Record:
    ended = threading.Event()
    with tempfile.TemporaryFile("w+") as messages, Meter() as meter, ThreadPoolExecutor(1) as prober:
        began = time.monotonic()
        probing = prober.submit(_keep_timing_status, home, meter, status_every, ended)
        try:
            with _running(arguments, home, stdout=subprocess.DEVNULL, stderr=messages) as process:
                process.wait()
        finally:
            ended.set()
        record: Record = {"wall_seconds": time.monotonic() - began}
        probes = probing.result()
        if process.returncode:
            messages.seek(0)
            last_words = messages.read().strip().rpartition("\n")[2]
            record["error"] = f"exit {process.returncode}: {last_words}"
    return record | {
        "largest_process_bytes": meter.largest_bytes,
        "all_processes_bytes": meter.total_bytes,
        "cpu_seconds": meter.cpu_seconds - sum(cpu for _, cpu in probes),
        "cpu_seconds_by_role": meter.cpu_by_role(),
        "status_seconds": [round(wall, 3) for wall, _ in probes],
    }


def _keep_timing_status(
    home: Path, meter: Meter, every: float | None, ended: threading.Event
) -> list[tuple[float, float]]:
    """Return the wall and CPU seconds of each `depotwise status`."""
    probes = []
    while not ended.wait(every):
        began = time.monotonic()
        with _running(["status", "--json"], home, stdout=subprocess.DEVNULL) as process:
            meter.ignored.add(process.pid)
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit("`depotwise status` failed during the run")
        probes.append((time.monotonic() - began, usage.ru_utime + usage.ru_stime))
    return probes


def _last_job(home: Path) -> Record:
    with Servers(home) as servers, Store.open(servers.database_url) as store:
        status = store.statuses()[-1]
        figures = {"customers": status.customers, "lower_bound": status.lower_bound}
        return figures | {"job_seconds": status.seconds_elapsed} | asdict(store.usage(status.id))
