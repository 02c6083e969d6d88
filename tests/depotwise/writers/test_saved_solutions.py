"""`load_solution`, which is how `plot` reads."""

from dataclasses import replace

import pytest

from depotwise import DepotwiseError, load_solution


def test_saved_json_gives_the_same_report(shops):
    first = shops.write("first.html").read_bytes()
    shops.solution = load_solution(shops.write("plan.json"), shops.problem)
    assert shops.write("second.html").read_bytes() == first


def test_other_prices_give_new_figures_and_drop_the_old_search(shops):
    found = load_solution(shops.write("plan.json"), replace(shops.problem, cost_per_distance=1))
    assert (found.cost, found.runners_up, found.cost_history) == (76, (), None)
    assert found.notes == ("The saved solution states a cost of 92, but here its routes cost 76.",)


def test_routes_that_break_a_rule_are_refused(shops):
    with pytest.raises(DepotwiseError, match=r"plan.json is not a valid .*\n  route 1 carries 0.3, over"):
        load_solution(shops.write("plan.json"), replace(shops.problem, vehicle_capacity=0.25))
