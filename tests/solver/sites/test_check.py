"""The check of the rules for sites. Depot 7 serves a load of 9 over a length of 12, and 8 one of 3 over 2."""

from dataclasses import replace

import pytest

from depotwise_solver.check import certify, evaluate
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.packing import pack, unpack
from tests.solver.test_check import PROBLEM, ROUTES


def changed(allowed_depots="", min_depots=None, periods=1, **columns):
    customers = replace(PROBLEM.customers, allowed_depots=allowed_depots)
    depots = replace(PROBLEM.depots, **columns)
    return replace(PROBLEM, customers=customers, depots=depots, min_depots=min_depots, periods=periods)


def test_every_term_is_charged_and_survives_storage():
    rates = {"handling_cost": [1, 2, 50], "inbound_cost": [10, 0, 50], "closing_cost": 70}
    problem = unpack(pack(changed(status="existing", periods=5, capacity=45, **rates)))
    terms = {"opening": 300, "closing": 70, "handling": 75, "inbound": 450, "routes": 10_000, "travel": 70}
    solution = unpack(pack(certify(problem, Outcome(ROUTES, sum(terms.values())))))
    assert solution.costs == evaluate(problem, ROUTES).costs == terms
    assert solution.cost == 10_965
    assert solution.depots.loads.tolist() == [45, 15]


def test_a_fixed_site_is_open_and_paid_for_without_routes():
    found = evaluate(changed(status=["", None, "fixed"], closing_cost=70), ROUTES)
    assert (found.opening_cost, found.closing_cost, found.depots.ids.tolist()) == (700, 0, [7, 8, 9])


@pytest.mark.parametrize(
    ("kept", "broken", "sentence"),
    [
        (
            {"status": ["", "", "closed"]},
            {"status": ["", "closed", ""]},
            "depot 8 is used, but its status is closed",
        ),
        ({"min_load": 3}, {"min_load": 3.5}, "depot 8 serves 3, under its least load of 3.5"),
        (
            {"min_load": 1},
            {"min_load": 1, "status": "fixed"},
            "depot 9 serves 0, under its least load of 1",
        ),
        (
            {"periods": 2, "capacity": 18},
            {"periods": 2, "capacity": 17},
            "depot 7 serves 18 in 2 periods, over its capacity of 17",
        ),
        (
            {"group": ["x", "", "x"]},
            {"group": ["x", "x", ""]},
            "depot 8 is open beside depot 7 of the same group, x",
        ),
        (
            {"min_depots": 2},
            {"min_depots": 3, "already_open": True},
            "routes leave from 2 depots, under the least number of 3",
        ),
        (
            {"radius": 5},
            {"radius": 4.5},
            "route 1 serves customer b, which is 5 from depot 7, beyond its radius of 4.5",
        ),
        (
            {"allowed_depots": ["9 ; 7", "", 8]},
            {"allowed_depots": [[7], [], [7, 9]]},
            "route 2 serves customer 007 from depot 8, but it allows only 7;9",
        ),
    ],
)
def test_a_broken_rule_is_named(kept, broken, sentence):
    assert evaluate(changed(**kept), ROUTES).sentences == ()
    assert evaluate(changed(**broken), ROUTES).sentences == (sentence,)


def test_columns_at_their_defaults_are_not_stored():
    stored = pack(changed(status=["candidate"] * 3, min_load=[0, 0, 0], group=[None] * 3))
    assert stored == pack(PROBLEM)
    assert not any(name in stored for name in (b"status", b"min_load", b"group", b"radius", b"allowed"))
