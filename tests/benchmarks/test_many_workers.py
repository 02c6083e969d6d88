import json
import subprocess
import sys
from pathlib import Path

import pytest
from cluster.timeline import read_timeline

from depotwise.generate import generate

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "many_workers.py"


def trace(round_, cuts, runs, strands=None):
    """`runs` holds each task's slot, start and length. A cut takes a hundredth of its moment in CPU."""
    for position, (cut, (slot, began, seconds)) in enumerate(zip(cuts, runs, strict=True)):
        place = {"round": round_, "position": position}
        strand, step = strands[position] if strands else (position, 0)
        yield json.dumps(
            {"event": "cut", "at": cut, "cpu": cut / 100, "strand": strand, "step": step, **place}
        )
        run = {"slot": slot, "began": began, "seconds": seconds, "at": began + seconds}
        yield json.dumps({"event": "run", **run, **place})


def test_the_model_repeats_a_traced_job_and_moves_it_to_other_slots():
    """A task is 1 s in the queue, a slot needs 0.5 s between two tasks, and the job closes in 3 s."""
    lines = [
        *trace(0, [101], [("a", 102, 1)]),
        *trace(1, [104, 105, 106], [("a", 105, 10), ("b", 106, 4), ("b", 110.5, 6)]),
    ]
    timeline = read_timeline(lines, slots=2, started=100, finished=119.5)
    assert (timeline.task_seconds, timeline.turnaround, timeline.closing) == (21, 0.5, 3)
    assert (timeline.rounds[1].first_began, timeline.rounds[1].pause_cpu) == pytest.approx((2, 0.03))
    assert [timeline.modelled_seconds(slots) for slots in (1, 2, 3, 99)] == [3 + 23 + 3, 19.5, 18, 18]


def test_the_model_starts_a_step_when_its_own_strand_is_ready():
    """A task is 1 s in the queue, and a step is cut 1 s after the last. The second strand starts slowly."""
    runs = [("a", 1, 2), ("b", 1, 9), ("c", 5, 9), ("d", 12, 2)]
    lines = trace(0, [0, 0, 4, 11], runs, strands=[(0, 0), (1, 0), (0, 1), (1, 1)])
    timeline = read_timeline(lines, slots=4, started=0, finished=14)
    assert [timeline.modelled_seconds(slots) for slots in (1, 2, 4)] == [1 + 22, 14, 14]


@pytest.mark.slow
def test_waits_run_on_real_slots_and_stored_times_fit_only_their_own_effort(tmp_path):
    generate(tmp_path / "places.tsp", 4100)
    options = ["--slots=3", "--samples=2", "--round-trip=2", "--task-times", tmp_path / "times"]
    command = [sys.executable, SCRIPT, tmp_path / "places.tsp", *options]
    finished = subprocess.run([*command, "--effort=0.05"], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    heading, _, row = (line.strip("| ").split(" | ") for line in finished.stdout.splitlines()[:3])
    figures = dict(zip(heading, row, strict=True))
    assert (figures["slots"], figures["rounds"], figures["tasks"]) == ("3", "6", "12")
    assert 0 < float(figures["efficiency"].removesuffix("%")) < 100

    refused = subprocess.run([*command, "--effort=2"], capture_output=True, text=True)
    assert "holds the times of 4,100 customers at effort 0.05" in refused.stderr
