"""A method whose tasks only wait and draw numbers, and whose routes depend on every one of those numbers.

Its script is JSON in the problem's name. Each run of a task leaves a line in the script's `log` file.
"""

import ctypes
import json
import math
import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from depotwise_solver.errors import InputError
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Round, Strand


@stored("toy-script")
@dataclass(frozen=True)
class Script:
    rounds: int = 2
    tasks: int = 4
    seconds: float = 0.0
    """How long each task waits."""
    deaf_seconds: int = 0
    """How long each task holds the GIL, in one call that nothing can interrupt."""
    gate: str = ""
    """A file that the tasks of `gated_round` wait for, from `gated_position` on."""
    gated_round: int = 1
    gated_position: int = 2
    merge_gate: str = ""
    log: str = ""
    fault: str = ""
    steps: int = 1
    """With more, a round has `tasks` / 2 strands, of two tasks a step. The gate holds all but the first."""
    ballast: int = 0
    """Bytes that each payload and result carries along."""


def toy_problem(**script):
    coordinates = np.random.default_rng(1).uniform(0, 100, (12, 2))
    customers = Customers(ids=np.arange(101, 113), coordinates=coordinates, demand=1)
    depots = Depots(ids=["north"], coordinates=[[50, 100]], opening_cost=10)
    return Problem(customers=customers, depots=depots, vehicle_capacity=4, name=json.dumps(script))


@stored("toy-state")
@dataclass(frozen=True)
class State:
    round: int
    key: int


@stored("toy-task")
@dataclass(frozen=True)
class Draw:
    script: Script
    state: State
    position: int
    ballast: np.ndarray

    def run(self, context):
        script = self.script
        if script.log:
            with Path(script.log).open("a") as log:
                log.write(f"{self.state.round} {self.position} {os.getpid()} {os.getppid()}\n")
        if script.fault == "raise":
            raise ZeroDivisionError("the toy broke")
        if script.fault == "leak":
            raise ConnectionError("no way to postgresql://ann:secret@db/x")
        if script.fault == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if script.fault == "stop":
            os.kill(os.getpid(), signal.SIGSTOP)
        ctypes.PyDLL(None).sleep(script.deaf_seconds)
        end = time.monotonic() + script.seconds
        while context.seconds_left() > 0 and (time.monotonic() < end or self._is_gated()):
            time.sleep(0.005)
        customers = len(context.load_problem().customers) if self.position == 0 else 0
        return np.random.default_rng([self.state.key, self.position, customers]).integers(2**31), self.ballast

    def _is_gated(self):
        script = self.script
        applies = self.state.round == script.gated_round and self.position >= script.gated_position
        return script.gate and applies and not Path(script.gate).exists()


@dataclass(frozen=True)
class Draws(Strand):
    first: Draw
    width = 2

    def steps(self):
        draw = self.first
        for _ in range(draw.script.steps):
            (one, ballast), (other, _) = yield [draw, replace(draw, position=draw.position + 1)]
            draw = replace(draw, state=replace(draw.state, key=int(one) + 2 * int(other)))
        return draw.state.key, ballast


@dataclass(frozen=True)
class ToyPlan:
    problem: Problem
    script: Script
    seed: int

    def start(self):
        return State(0, self.seed)

    def next_round(self, state, pace):
        rounds, size = self.script.rounds, self.script.tasks
        if state.round == rounds:
            return None
        ballast = np.ones(self.script.ballast, np.uint8)
        tasks = (Draw(self.script, state, position, ballast) for position in range(size))
        seconds = pace.seconds_left / (rounds - state.round) if math.isfinite(pace.seconds_left) else None
        progress = (state.round / rounds, (state.round + 1) / rounds)
        if (steps := self.script.steps) > 1:
            tasks = map(Draws, list(tasks)[::2])
        return Round(f"round {state.round} on {pace.workers}", size * steps, tasks, progress, seconds, steps)

    def merge(self, state, results):
        while self.script.merge_gate and not Path(self.script.merge_gate).exists():
            time.sleep(0.005)
        if self.script.fault == "kill the scheduler":
            os.kill(os.getpid(), signal.SIGKILL)
        numbers = [int(number) + int(ballast.sum()) for number, ballast in results]
        return State(state.round + 1, int(np.random.default_rng([state.key, *numbers]).integers(2**31)))

    def outcome(self, state):
        if state.round == 0:
            return None
        order = np.random.default_rng(state.key).permutation(12)
        visits = order.reshape(1 if self.script.fault == "overload" else 3, -1)
        depot = self.problem.depots.coordinates
        paths = [np.vstack([depot, self.problem.customers.coordinates[route], depot]) for route in visits]
        cost = 10 + sum(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths)
        return Outcome(
            RouteSet.from_lists((0, route) for route in visits),
            cost - (self.script.fault == "boast"),
            feasible=self.script.fault != "overload",
            lower_bound=10.0,
            notes=("only a toy",),
        )


def make_plan(problem, settings):
    script = Script(**json.loads(problem.name))
    if script.fault == "refuse":
        raise InputError("the toy refuses this problem")
    return ToyPlan(problem, script, settings.seed)


def warm_up():
    """Compiling lasts for as long as the file `TOY_COMPILING` exists, and fails if that has any text."""
    path = Path(os.environ.get("TOY_COMPILING", "/no/such/file"))
    with suppress(FileNotFoundError):
        while not (error := path.read_text()):
            time.sleep(0.02)
        raise RuntimeError(error)
