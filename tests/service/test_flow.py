"""Strands go on without waiting for each other, and give what a plain loop gives."""

import math
import random

import pytest

from depotwise_scheduler.flow import Flow
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from tests.service.cluster import eventually
from tests.service.toy_method import make_plan, toy_problem

PROBLEM = toy_problem(tasks=6, steps=3)
CONTEXT = LocalContext(PROBLEM)


def first_round():
    plan = make_plan(PROBLEM, Settings())
    return plan.next_round(plan.start(), Pace(math.inf, 1))


@pytest.mark.parametrize("window", [1, 4, 100])
def test_neither_positions_nor_results_depend_on_the_order_of_arrival(window):
    expected, keys = [task.run(CONTEXT)[0] for task in first_round().tasks], set()
    for seed in range(10):
        flow, rng = Flow(first_round(), window), random.Random(seed)
        given = dict(flow.ready())
        while flow.awaited:
            assert len(flow.awaited) <= max(window, 2)
            position = rng.choice(list(flow.awaited))
            flow.accept({position: given[position].run(CONTEXT)})
            given.update(flow.ready())
        assert [key for key, _ in flow.results()] == expected
        keys |= {(position, task.position, task.state.key) for position, task in given.items()}
    assert sorted(position for position, _, _ in keys) == list(range(18))


def test_round_of_the_wrong_size_is_a_fault():
    flow = Flow(Round("", 3, range(2), (0, 1)), 1)
    flow.accept(dict(flow.ready()))
    assert list(flow.ready()) == []
    with pytest.raises(RuntimeError, match="announced 3 tasks, and has 2"):
        flow.results()
    with pytest.raises(RuntimeError, match="has other tasks than it announced"):
        list(Flow(Round("", 1, range(2), (0, 1)), 1).ready())


def test_strand_overtakes_a_slow_one_and_a_successor_repeats_none_of_its_steps(cluster):
    scheduler, _ = cluster.start_scheduler(), cluster.start_worker(slots=3)
    job = cluster.submit(gated=True, tasks=4, steps=3)
    eventually(lambda: job.status().tasks_done == 12 + 6)
    cluster.kill(scheduler)
    job.open_gate()
    cluster.start_scheduler()
    job.assert_ends_as_if_undisturbed()
    assert len(job.runs()) == job.status().tasks_total == 24
