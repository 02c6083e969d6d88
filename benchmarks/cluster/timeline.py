"""Where a traced job's time went, and a model of the same job on another number of slots."""

import heapq
import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

Event = dict[str, Any]


@dataclass(frozen=True)
class TracedRound:
    """Its moments count from the end of the last task of the round before, or from the job's start."""

    seconds: Sequence[float]
    """By position, each task's length."""
    ready: Sequence[float]
    """By position, when a free slot could begin the task: its cut, plus the usual way through the queue."""
    first_began: float
    last_ended: float
    pause_cpu: float
    """The scheduler's CPU time from the last cut of the round before to the first of this one."""
    cutting_cpu: float


@dataclass(frozen=True)
class Timeline:
    rounds: Sequence[TracedRound]
    turnaround: float
    """The mean time in which a slot stores a result and loads its next task, within a round."""
    closing: float
    """From the last task's end to the job's: the merge, the check, and storing the solution."""

    @property
    def task_seconds(self) -> float:
        return sum(sum(round_.seconds) for round_ in self.rounds)

    def modelled_seconds(self, slots: int) -> float:
        """The job's time if each task, in order, goes to the slot that is free first."""
        return sum(self._modelled_round(round_, slots) for round_ in self.rounds) + self.closing

    def _modelled_round(self, round_: TracedRound, slots: int) -> float:
        free = [0.0] * slots
        for ready, seconds in zip(round_.ready, round_.seconds, strict=True):
            heapq.heapreplace(free, max(free[0], ready) + seconds + self.turnaround)
        return max(free) - self.turnaround


def read_timeline(lines: Iterable[str], slots: int, started: float, finished: float) -> Timeline:
    """Read the trace of `waiting_method`. Of a task that ran twice, the later run counts."""
    cuts: dict[int, dict[int, Event]] = defaultdict(dict)
    runs: dict[int, dict[int, Event]] = defaultdict(dict)
    for event in map(json.loads, lines):
        (cuts if event["event"] == "cut" else runs)[event["round"]][event["position"]] = event
    rounds, gaps, origin, cpu = [], [], started, 0.0
    for number in sorted(cuts):
        own_cuts, own_runs = ([by[number][p] for p in sorted(by[number])] for by in (cuts, runs))
        rounds.append(_traced_round(own_cuts, own_runs, slots, origin, cpu))
        gaps += _turnarounds(own_cuts, own_runs)
        origin, cpu = origin + rounds[-1].last_ended, own_cuts[-1]["cpu"]
    return Timeline(rounds, fmean(gaps or [0.0]), finished - origin)


def _traced_round(
    cuts: Sequence[Event], runs: Sequence[Event], slots: int, origin: float, cpu: float
) -> TracedRound:
    # Only the first tasks surely find a free slot.
    way = median(run["began"] - cut["at"] for cut, run in zip(cuts[:slots], runs[:slots], strict=True))
    return TracedRound(
        seconds=[run["seconds"] for run in runs],
        ready=[cut["at"] + way - origin for cut in cuts],
        first_began=min(run["began"] for run in runs) - origin,
        last_ended=max(run["at"] for run in runs) - origin,
        pause_cpu=cuts[0]["cpu"] - cpu,
        cutting_cpu=cuts[-1]["cpu"] - cuts[0]["cpu"],
    )


def _turnarounds(cuts: Sequence[Event], runs: Sequence[Event]) -> list[float]:
    """Gaps in which the slot's next task had yet to be cut are the scheduler's, and are left out."""
    by_slot = sorted(runs, key=lambda run: (run["slot"], run["began"]))
    return [
        later["began"] - earlier["began"] - earlier["seconds"]
        for earlier, later in itertools.pairwise(by_slot)
        if earlier["slot"] == later["slot"] and cuts[later["position"]]["at"] < earlier["at"]
    ]
