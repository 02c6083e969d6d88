"""Strike a real cluster with random faults in the middle of jobs, and see whether anything is lost.

    python benchmarks/soak.py --faults 100 --seed 1

Jobs of `auto` run one after another, on two schedulers and two workers with their ordinary leases. The seed
fixes the faults and their order. The exit status is 1 if a job does not end with the routes of an undisturbed
run, a finished task runs again, more tasks are redone than the faults can have hit, or a process crashes
or outlives SIGTERM by 10 s.
"""

import argparse
import itertools
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from cluster.sabotage import FAULTS, Cluster
from report import table

import depotwise
from depotwise.generate import generate

_MOST_IN_A_BURST = 4
_PATIENCE_SECONDS = 600
_SECONDS_TO_EXIT = 10


@dataclass(frozen=True)
class Case:
    problem: depotwise.Problem
    settings: depotwise.Settings
    undisturbed: depotwise.Solution


class Soak:
    """Keeps one job running, and compares each with its undisturbed run."""

    def __init__(self, cluster: Cluster, cases: list[Case]) -> None:
        self._cluster, self._cases = cluster, itertools.cycle(cases)
        self.jobs, self.tasks, self.wrong_jobs = 0, 0, 0
        self._submit()

    def await_progress(self) -> None:
        """Return once another task is done, and a further one is running."""
        before = self._job_id, self._status().tasks_done
        for status in self._statuses():
            if status.state.ended:
                self._judge(status)
                self._submit()
            elif (status.id, status.tasks_done) > before and self._cluster.running_tasks():
                return

    def finish(self) -> None:
        self._judge(next(status for status in self._statuses() if status.state.ended))

    def _submit(self) -> None:
        self._case = next(self._cases)
        self._job_id = self._cluster.ask(lambda store: store.submit(self._case.problem, self._case.settings))

    def _status(self) -> depotwise.JobStatus:
        return self._cluster.ask(lambda store: store.status(self._job_id))

    def _statuses(self) -> Iterator[depotwise.JobStatus]:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            self._cluster.revive()
            yield self._status()
            time.sleep(0.1)
        raise SystemExit(f"job {self._job_id} is stuck: {self._status()}")

    def _judge(self, status: depotwise.JobStatus) -> None:
        solution = self._cluster.ask(lambda store: store.solution(status.id))
        same = status.state == "succeeded" and list(solution.routes) == list(self._case.undisturbed.routes)
        self.jobs, self.tasks = self.jobs + 1, self.tasks + status.tasks_total
        self.wrong_jobs += not same
        _tell(
            f"job {status.id} {status.state}: {status.error or ('same routes' if same else 'OTHER ROUTES')}"
        )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--log", type=Path, help="keep the log of the schedulers and workers in this file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="depotwise-soak-") as scratch:
        cases = _cases(Path(scratch), arguments.seed)
        with closing(Cluster(Path(scratch, "home"), arguments.log or Path(scratch, "log"))) as cluster:
            return _soak(cluster, cases, arguments.faults, random.Random(arguments.seed))


def _cases(folder: Path, seed: int) -> list[Case]:
    """One problem that is solved by regions, and one by a race of location options."""
    cases = []
    for name, shape, effort in (
        ("regions", {"customers": 6_000}, 1),
        ("race", {"customers": 150, "sites": 10}, 1),
    ):
        generate(folder / name, seed=seed, **shape)
        problem, settings = depotwise.read(folder / name), depotwise.Settings(effort=effort, seed=seed)
        cases.append(Case(problem, settings, depotwise.solve(problem, settings, in_process=True)))
    return cases


def _soak(cluster: Cluster, cases: list[Case], faults: int, rng: random.Random) -> int:
    began, soak = time.monotonic(), Soak(cluster, cases)
    # Whole shuffled decks, so that every kind gets its turn.
    deck = (name for _ in itertools.count() for name in rng.sample(list(FAULTS), len(FAULTS)))
    struck, interruptible = Counter[str](), 0
    while struck.total() < faults:
        soak.await_progress()
        for name in itertools.islice(deck, min(rng.randint(1, _MOST_IN_A_BURST), faults - struck.total())):
            struck[name] += 1
            _tell(f"fault {struck.total()}: {name}")
            interruptible += FAULTS[name](cluster)
            time.sleep(rng.uniform(0, 0.5))
    soak.finish()
    begun, finished = cluster.attempts()
    redone, finished_twice = begun.total() - soak.tasks, finished.total() - len(finished)
    figures = {
        **{name: struck[name] for name in FAULTS},
        "jobs": soak.jobs,
        "jobs without the undisturbed routes": soak.wrong_jobs,
        "tasks": soak.tasks,
        "tasks redone": redone,
        "tasks that the faults can have interrupted": interruptible,
        "finished tasks redone": finished_twice + len(begun) - soak.tasks,
        "processes that crashed": cluster.crashes,
        "slowest exit on SIGTERM, s": round(cluster.slowest_exit, 1),
        "seconds": round(time.monotonic() - began),
    }
    print(table(["", "count"], [[name, str(value)] for name, value in figures.items()]))
    losses = soak.wrong_jobs, figures["finished tasks redone"], redone > interruptible, cluster.crashes
    return int(any(losses) or cluster.slowest_exit > _SECONDS_TO_EXIT)


def _tell(message: str) -> None:
    print(time.strftime("%H:%M:%S"), message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
