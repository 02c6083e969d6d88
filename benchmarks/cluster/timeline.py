"""Where a traced job's time went, and a model of the same job on another number of slots."""

import heapq
import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

Event = dict[str, Any]
Step = tuple[int, int]
"""The numbers of a strand and of one of its steps. An ordinary task is a strand of one step."""


@dataclass(frozen=True)
class TracedRound:
    """Its moments count from the end of the last task of the round before, or from the job's start."""

    seconds: Mapping[int, float]
    """By position, each task's length."""
    steps: Mapping[Step, Sequence[int]]
    """The positions of each step's tasks."""
    ready: Mapping[int, float]
    """For the first steps, when a free slot could begin each task: its cut, and the way through the queue."""
    lag: float
    """The usual time from the end of a strand's step until a free slot can begin its next."""
    first_began: float
    last_ended: float
    pause_cpu: float
    """The scheduler's CPU time from the last cut of the round before to the first of this one."""
    cutting_cpu: float
    """Until the last cut of the first steps."""


@dataclass(frozen=True)
class Timeline:
    rounds: Sequence[TracedRound]
    turnaround: float
    """The mean time in which a slot stores a result and loads its next task, within a round."""
    closing: float
    """From the last task's end to the job's: the merge, the check, and storing the solution."""

    @property
    def task_seconds(self) -> float:
        return sum(sum(round_.seconds.values()) for round_ in self.rounds)

    def modelled_seconds(self, slots: int) -> float:
        """The job's time if the slot that is free first always takes the first task that is ready."""
        return sum(self._modelled_round(round_, slots) for round_ in self.rounds) + self.closing

    def _modelled_round(self, round_: TracedRound, slots: int) -> float:
        free, queue, missing = (
            [0.0] * slots,
            list[int](),
            {step: len(own) for step, own in round_.steps.items()},
        )
        step_of = {position: step for step, positions in round_.steps.items() for position in positions}
        ready, ended = dict(round_.ready), defaultdict[Step, float](float)
        coming = sorted((moment, position) for position, moment in ready.items())
        while queue or coming:
            now = free[0] if queue else max(free[0], coming[0][0])
            while coming and coming[0][0] <= now:
                heapq.heappush(queue, heapq.heappop(coming)[1])
            position = heapq.heappop(queue)
            end, step = max(now, ready[position]) + round_.seconds[position], step_of[position]
            heapq.heapreplace(free, end + self.turnaround)
            ended[step], missing[step] = max(ended[step], end), missing[step] - 1
            for later in () if missing[step] else round_.steps.get((step[0], step[1] + 1), ()):
                ready[later] = ended[step] + round_.lag
                heapq.heappush(coming, (ready[later], later))
        return max(free) - self.turnaround


def read_timeline(lines: Iterable[str], slots: int, started: float, finished: float) -> Timeline:
    """Read the trace of `waiting_method`. Of a task that ran twice, the later run counts."""
    cuts: dict[int, dict[int, Event]] = defaultdict(dict)
    runs: dict[int, dict[int, Event]] = defaultdict(dict)
    for event in map(json.loads, lines):
        (cuts if event["event"] == "cut" else runs)[event["round"]][event["position"]] = event
    rounds, gaps, origin, cpu = [], [], started, 0.0
    for number in sorted(cuts):
        rounds.append(_traced_round(cuts[number], runs[number], slots, origin, cpu))
        gaps += _turnarounds(cuts[number], runs[number].values())
        origin, cpu = origin + rounds[-1].last_ended, max(cut["cpu"] for cut in cuts[number].values())
    return Timeline(rounds, fmean(gaps or [0.0]), finished - origin)


def _traced_round(
    cuts: Mapping[int, Event], runs: Mapping[int, Event], slots: int, origin: float, cpu: float
) -> TracedRound:
    steps = defaultdict[Step, list[int]](list)
    for position, cut in cuts.items():
        steps[cut["strand"], cut["step"]].append(position)
    first = [cut for _, cut in sorted(cuts.items()) if cut["step"] == 0]
    # Only the first tasks surely find a free slot.
    way = median(runs[cut["position"]]["began"] - cut["at"] for cut in first[:slots])
    lags = [
        cuts[positions[0]]["at"] - max(runs[earlier]["at"] for earlier in steps[strand, step - 1])
        for (strand, step), positions in steps.items()
        if step
    ]
    return TracedRound(
        seconds={position: run["seconds"] for position, run in runs.items()},
        steps=dict(steps),
        ready={cut["position"]: cut["at"] + way - origin for cut in first},
        lag=median(lags or [0.0]) + way,
        first_began=min(run["began"] for run in runs.values()) - origin,
        last_ended=max(run["at"] for run in runs.values()) - origin,
        pause_cpu=first[0]["cpu"] - cpu,
        cutting_cpu=first[-1]["cpu"] - first[0]["cpu"],
    )


def _turnarounds(cuts: Mapping[int, Event], runs: Iterable[Event]) -> list[float]:
    """Gaps in which the slot's next task had yet to be cut are the scheduler's, and are left out."""
    by_slot = sorted(runs, key=lambda run: (run["slot"], run["began"]))
    return [
        later["began"] - earlier["began"] - earlier["seconds"]
        for earlier, later in itertools.pairwise(by_slot)
        if earlier["slot"] == later["slot"] and cuts[later["position"]]["at"] < earlier["at"]
    ]
