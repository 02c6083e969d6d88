import sys
from contextlib import contextmanager
from dataclasses import replace

import numba
import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from depotwise_solver.auto import method as auto
from depotwise_solver.construction import fewer_routes
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Depots
from depotwise_solver.plans.kernel_sets import named_kernels, needed_kernels, warm_up
from depotwise_solver.plans.settings import Settings
from tests.solver.planners import on_roads, shops, without_times
from tests.solver.problems import run_stored, scattered, towns, world

PROBLEMS = {
    "small world": (lambda: world(towns(30)), "untimed location bound"),
    "large world": (lambda: world(towns(4100)), "untimed location bound"),
    "tight sites": (lambda: scattered(capacity=60), "untimed location sites"),
    "many customers": (lambda: scattered(400, capacity=600), "untimed location sites"),
    "open depots": (lambda: scattered(1200, capacity=1100, already_open=True), "untimed sites"),
    "site rules": (
        lambda: scattered(radius=90, handling_cost=np.arange(6)),
        "untimed-rules location location-rules sites",
    ),
    "site rules and times": (
        lambda: replace(shops(30), min_depots=2),
        "timed-rules location location-rules sites bound",
    ),
    "radius anywhere": (
        lambda: replace(p := scattered(400), depots=replace(Depots.at(p.customers, 60), radius=25)),
        "untimed-rules location location-rules bound",
    ),
    "windows": (lambda: shops(30, sites=4, windows=True), "timed location sites"),
    "windows anywhere": (lambda: shops(400, windows=True), "timed location bound"),
    "fleets": (lambda: replace(scattered(400), allow_unserved=True), "untimed-fleet location sites"),
    "fleets and times": (
        lambda: replace(shops(30, sites=4), allow_unserved=True),
        "timed-fleet location sites",
    ),
    "fleets and site rules": (
        lambda: replace(scattered(radius=90), allow_unserved=True),
        "timed-rules-fleet location location-rules sites",
    ),
    "roads": (lambda: on_roads(shops(30)), "timed location"),
    "forbidden pairs": (
        lambda: without_times(on_roads(shops(30, sites=4), forbidden=0.1)),
        "timed location sites",
    ),
}


@contextmanager
def recorded_calls():
    """Yield the set of the kernels that Python calls, each with the types of its arguments."""
    calls = set()

    def recording(kernel):
        def call(*arguments):
            calls.add((kernel.py_func, tuple(map(numba.typeof, arguments))))
            return kernel(*arguments)

        return call

    auto.warm_up()
    with pytest.MonkeyPatch.context() as patch:
        for module in [
            module for name, module in sys.modules.items() if name.startswith("depotwise_solver.")
        ]:
            for name, value in list(vars(module).items()):
                if isinstance(value, Dispatcher):
                    patch.setattr(module, name, recording(value))
        yield calls


def compiled_by(names):
    with recorded_calls() as calls:
        for name in names:
            warm_up(name)
    return calls


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_job_calls_only_kernels_of_its_sets(kind):
    make_problem, parts = PROBLEMS[kind]
    problem = make_problem()
    needed = needed_kernels("auto", problem)
    assert needed == [f"auto/{part}" for part in parts.split()]
    with recorded_calls() as calls:
        run_stored(auto.make_plan(problem, Settings(effort=0.002)), problem, workers=2)
    assert calls
    assert calls <= compiled_by(needed)


def test_a_set_compiles_no_kernel_that_only_other_jobs_call():
    problem = world(towns(30))
    with recorded_calls() as calls:
        run_stored(auto.make_plan(problem, Settings(effort=0.002)), problem, workers=2)
        fewer_routes.warm_up()
    assert compiled_by(needed_kernels("auto", problem)) == calls
    assert compiled_by(["auto/untimed"]).isdisjoint(compiled_by(["auto/sites", "auto/bound"]))


def test_another_method_needs_nothing_of_auto():
    assert needed_kernels("alvim-taillard", world(towns(30))) == ["alvim-taillard"]


def test_a_methods_name_stands_for_all_its_sets():
    assert named_kernels(["auto"]) == [
        f"auto/{part}"
        for part in (
            "untimed",
            "timed",
            "untimed-rules",
            "timed-rules",
            "untimed-fleet",
            "timed-fleet",
            "timed-rules-fleet",
            "location",
            "location-rules",
            "sites",
            "bound",
        )
    ]
    assert named_kernels(["auto/timed", "alvim-taillard"]) == ["auto/timed", "alvim-taillard"]
    with pytest.raises(InputError, match="no kernels named 'auto/fast'; choose from auto, "):
        named_kernels(["auto/fast"])
