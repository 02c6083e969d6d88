"""Run a large job on more worker slots than there are cores, with waits in place of the search.

    python benchmarks/many_workers.py world.tsp --effort 10 --slots 64 --task-times world-10.times

The scheduler, the workers, Valkey and Postgres are the real ones. benchmarks/README.md explains the figures.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from cluster import waiting_method
from cluster.network import Link, over_loopback
from cluster.task_times import TaskTimes, measure
from cluster.timeline import Timeline, read_timeline
from measuring.metering import Meter
from report import table
from script import child_environment, count, parser_for, run_script

import depotwise
from depotwise.embedded import Servers
from depotwise.endpoints import BROKER_VARIABLE, DATABASE_VARIABLE
from depotwise_db import JobState, JobStatus, Store
from depotwise_db.database import Database
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.settings import Settings

_SECONDS_BETWEEN_CHECKS = 0.5
_CONNECTIONS = "SELECT count(*) FROM pg_stat_activity WHERE application_name LIKE 'depotwise %'"


@dataclass(frozen=True)
class Run:
    slots: int
    seconds: float
    timeline: Timeline
    cpu_by_role: Mapping[str, float]
    connections: int
    """The most that the scheduler and the workers were seen to have to Postgres."""
    load: float
    """The machine's mean load average during the job."""


def main() -> int:
    arguments = _parser().parse_args()
    problem = depotwise.read(arguments.file)
    with tempfile.TemporaryDirectory(prefix="depotwise-benchmark-") as scratch:
        times_file = arguments.task_times or Path(scratch, "times")
        times = _task_times(times_file, problem, arguments.effort, arguments.samples)
        run = _run(problem, times_file, Path(scratch), arguments)
        if arguments.trace:
            shutil.copy(Path(scratch, "trace"), arguments.trace)
    print(_measured(run, times), _serial_parts(run.timeline), sep="\n\n")
    print("\nA model, from the figures above:\n")
    print(_modelled(run.timeline, sorted({run.slots, *arguments.model})))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("file", type=Path)
    add("--effort", type=float, default=1.0)
    add("--slots", type=count, default=64, help="default: %(default)s")
    add("--concurrency", type=count, default=8, help="slots in each worker; default: %(default)s")
    add("--stretch", type=float, default=1.0, metavar="FACTOR", help="makes every task that much longer")
    add("--round-trip", type=float, default=0.0, metavar="MS", help="to both servers, through a proxy")
    add("--task-times", type=Path, metavar="FILE", help="measured and written here, unless the file exists")
    add("--samples", type=count, default=64, help="regions to search for real; default: %(default)s")
    add("--model", type=count, nargs="+", default=[16, 64, 256], metavar="SLOTS", help="default: 16 64 256")
    add("--trace", type=Path, metavar="FILE", help="keep the moment of each task's cut, start and end here")
    return parser


def _task_times(path: Path, problem: Problem, effort: float, samples: int) -> TaskTimes:
    if not path.exists():
        path.write_bytes(pack(measure(problem, effort, samples)))
    times = unpack(path.read_bytes())
    if (times.customers, times.effort) != (len(problem.customers), effort):
        raise SystemExit(
            f"{path} holds the times of {times.customers:,} customers at effort {times.effort:g}"
        )
    return times


def _run(problem: Problem, times_file: Path, scratch: Path, arguments: argparse.Namespace) -> Run:
    slots, trace, connections, loads = arguments.slots, scratch / "trace", [], []
    sizes = [min(arguments.concurrency, slots - first) for first in range(0, slots, arguments.concurrency)]
    with ExitStack() as held:
        servers = held.enter_context(Servers(scratch / "home"))
        store = held.enter_context(Store.open(servers.database_url))
        database = held.enter_context(closing(Database(servers.database_url)))

        def distant(url: str) -> str:
            if not arguments.round_trip:
                return url
            link = held.enter_context(closing(Link.to(url)))
            link.delay = arguments.round_trip / 2000
            return over_loopback(url, link.port)

        def has_ended() -> bool:
            connections.append(database.run(_CONNECTIONS)[0][0])
            loads.append(os.getloadavg()[0])
            return store.status(job).state.ended

        variables = {
            DATABASE_VARIABLE: distant(servers.database_url),
            BROKER_VARIABLE: distant(servers.broker_url),
            waiting_method.STRETCH_VARIABLE: str(arguments.stretch),
            waiting_method.TIMES_VARIABLE: str(times_file),
            waiting_method.TRACE_VARIABLE: str(trace),
        }
        with _services([["scheduler"], *(["worker", str(size)] for size in sizes)], variables) as wait_until:
            wait_until(lambda: sum(each.ready for each in store.workers() + store.schedulers()) > len(sizes))
            job = store.submit(problem, Settings(effort=arguments.effort, method=waiting_method.NAME))
            with Meter() as meter:
                wait_until(has_ended)
        status = store.status(job)
    timeline = _timeline(trace, slots, status)
    return Run(slots, status.seconds_elapsed, timeline, meter.cpu_by_role(), max(connections), fmean(loads))


@contextmanager
def _services(
    commands: Sequence[Sequence[str]], variables: Mapping[str, str]
) -> Iterator[Callable[[Callable[[], bool]], None]]:
    """Yield a function that waits for a condition, for as long as all the services live."""

    def wait_until(condition: Callable[[], bool]) -> None:
        while not condition():
            if any(process.poll() is not None for process in processes):
                raise SystemExit("a scheduler or worker has ended")
            time.sleep(_SECONDS_BETWEEN_CHECKS)

    environment = child_environment() | variables
    with ExitStack() as cleanup:
        processes = []
        for command in commands:
            script = [sys.executable, "-m", waiting_method.__name__, *command]
            processes.append(cleanup.enter_context(subprocess.Popen(script, env=environment)))
            cleanup.callback(processes[-1].terminate)
        yield wait_until


def _timeline(trace: Path, slots: int, status: JobStatus) -> Timeline:
    if status.state is not JobState.SUCCEEDED:
        raise SystemExit(f"the job failed: {status.error}")
    lines = trace.read_text().splitlines()
    return read_timeline(lines, slots, status.started_at.timestamp(), status.finished_at.timestamp())


def _measured(run: Run, times: TaskTimes) -> str:
    timeline = run.timeline
    figures = {
        "slots": run.slots,
        "effort": f"{times.effort:g}",
        "rounds": len(timeline.rounds),
        "tasks": f"{sum(len(round_.seconds) for round_ in timeline.rounds):,}",
        "task s": f"{timeline.task_seconds:,.1f}",
        "job s": f"{run.seconds:.1f}",
        "efficiency": f"{timeline.task_seconds / run.slots / run.seconds:.1%}",
        **{f"{role} CPU s": f"{seconds:.1f}" for role, seconds in run.cpu_by_role.items() if role != "other"},
        "connections": run.connections,
        "load": f"{run.load:.1f}",
    }
    return table(list(figures), [[str(value) for value in figures.values()]])


def _serial_parts(timeline: Timeline) -> str:
    first, *later = timeline.rounds
    cuts = [max(round_.ready.values()) - min(round_.ready.values()) for round_ in later]
    parts = {
        "until the first task": (first.first_began, first.pause_cpu),
        "between two rounds, mean": (fmean(r.first_began for r in later), fmean(r.pause_cpu for r in later)),
        "cutting and storing a round's first tasks, mean": (fmean(cuts), fmean(r.cutting_cpu for r in later)),
        "between two tasks of a slot, mean": (timeline.turnaround, None),
        "after the last task": (timeline.closing, None),
    }
    rows = [[name, f"{wall:.3f}", "" if cpu is None else f"{cpu:.3f}"] for name, (wall, cpu) in parts.items()]
    return table(["part", "wall s", "scheduler CPU s"], rows)


def _modelled(timeline: Timeline, counts: Sequence[int]) -> str:
    seconds = {slots: timeline.modelled_seconds(slots) for slots in counts}
    rows = [
        [str(slots), f"{job:.1f}", f"{timeline.task_seconds / slots / job:.1%}"]
        for slots, job in seconds.items()
    ]
    return table(["slots", "job s", "efficiency"], rows)


if __name__ == "__main__":
    run_script(main)
