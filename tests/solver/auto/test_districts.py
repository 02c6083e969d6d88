"""Rounds of regions that are joined into strands. Regions are small here, so that the problems can be."""

import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_scheduler.flow import Flow
from depotwise_solver.auto import schedule
from depotwise_solver.auto.improvement import regions
from depotwise_solver.auto.method import make_plan
from depotwise_solver.check import certify
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from tests.solver.problems import scattered, towns, world

SETTINGS = Settings(effort=0.04)


@pytest.fixture(autouse=True)
def _small_regions_and_many_rounds(monkeypatch):
    monkeypatch.setattr(regions, "REGION_SIZE", 50)
    monkeypatch.setattr(schedule, "_rounds", lambda *_: 9)


def run_in_any_order(problem):
    """Return the rounds and the outcome. Every set of routes on the way must keep every limit."""
    plan, rng, rounds = make_plan(problem, SETTINGS), np.random.default_rng(0), []
    state = plan.start()
    while round_ := plan.next_round(state, Pace(math.inf, 5)):
        flow = Flow(round_, window=10)
        given = dict(flow.ready())
        while flow.awaited:
            position = rng.choice(list(flow.awaited))
            flow.accept({position: unpack(pack(unpack(pack(given[position])).run(LocalContext(problem))))})
            given.update(flow.ready())
        state = unpack(pack(plan.merge(state, flow.results())))
        assert round_.steps == 1 or state.current.feasible
        rounds.append(round_)
    return rounds, plan.outcome(state)


@pytest.mark.parametrize(
    "problem",
    [
        world(towns(1200), vehicle_capacity=80, opening_cost=20_000, max_depots=40),
        scattered(1200, sites=12, vehicle_capacity=25, opening_cost=100, capacity=800),
    ],
    ids=["depots anywhere, under a cap", "tight depots"],
)
def test_districts_keep_the_limits_and_give_the_routes_of_a_plain_loop(problem):
    rounds, outcome = run_in_any_order(problem)
    improving = [round_ for round_ in rounds if round_.phase.startswith("improving")]
    assert [round_.steps for round_ in improving] == [4, 4, 1]
    assert (improving[1].phase, improving[1].size) == ("improving regions, rounds 5 to 8 of 9", 4 * 24)
    plain = run_plan(make_plan(problem, SETTINGS), problem)
    assert list(certify(problem, outcome).routes) == list(certify(problem, plain).routes)


def test_routes_that_are_too_few_for_districts_are_improved_round_by_round():
    rounds, _ = run_in_any_order(replace(world(towns(1200)), vehicle_capacity=600))
    assert {round_.steps for round_ in rounds} == {1}
