import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.errors import InputError
from depotwise_solver.plans.methods import METHODS, accept, describe_method
from depotwise_solver.plans.scope import Feature, Scope, features_of
from depotwise_solver.plans.settings import Settings
from tests.solver.problems import scattered

FILTERING = describe_method("iterative-filtering")


def test_settings_reach_the_method_through_their_stored_form():
    settings = Settings(parameters={"neighbours": np.int64(7), "savings_margin": "0.5"})
    parameters = accept(FILTERING, scattered(), Settings.model_validate_json(settings.model_dump_json()))
    assert (parameters.neighbours, parameters.savings_filter) == (7, (0.5, 100))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"neighbors": 3}, "has no setting 'neighbors'; choose from savings_margin, .*neighbours"),
        ({"savings_options": 0}, "savings_options of iterative-filtering takes a whole number >= 1, not 0"),
        ({"neighbours": "2.5"}, "takes a whole number >= 1, not '2.5'"),
        ({"penalty_weight": "nan"}, "takes a number > 0, not 'nan'"),
        ({"large_from_customers": [1]}, r"takes a whole number >= 2 and <= 2000, not \[1\]"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_valid_ones(changes, message):
    with pytest.raises(InputError, match=message):
        FILTERING.parameters_with(changes)


def test_a_refusal_gives_every_cause_and_the_methods_that_can():
    narrow = replace(FILTERING, name="narrow", scope=Scope(frozenset({Feature.LISTED_SITES}), most_pairs=239))
    causes = r"a cost per route, or with more than 239 pairs of a customer and a site \(here 240\)"
    with pytest.raises(InputError, match=f"{causes}; use the method auto or .*iterative-filtering"):
        accept(narrow, scattered(), Settings())


def test_a_method_that_cannot_is_not_named():
    with pytest.raises(InputError, match="use the method auto") as refusal:
        accept(FILTERING, scattered(30_000, 1000), Settings())
    assert str(refusal.value).count("iterative-filtering") == 1


def test_limits_that_cannot_bind_are_no_features():
    problem = scattered(demand=1, capacity=40, max_depots=6)
    assert features_of(problem) == [Feature.LISTED_SITES, Feature.ROUTE_COST]


def test_methods_are_listed_without_numba():
    script = "import sys, depotwise.cli.commands.methods as m; m.methods(); sys.exit('numba' in sys.modules)"
    listing = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert set(METHODS) <= set(listing.splitlines())
    assert "savings_margin=0.07  (a number >= 0)" in listing


def test_a_job_is_admitted_without_numba_or_scipy():
    script = """
import sys
from depotwise.admission import admit
from depotwise_solver.plans.kernel_sets import needed_kernels
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.plans.settings import Settings

customers, depots = Customers(coordinates=[[0, 0]], demand=[1]), Depots(coordinates=[[2, 2]], opening_cost=1)
problem = Problem(customers=customers, depots=depots, vehicle_capacity=5)
admit(problem, Settings())
print(*needed_kernels("auto", problem), *{"numba", "scipy"} & sys.modules.keys())
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["auto/untimed", "auto/location", "auto/sites"]
