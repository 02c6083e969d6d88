"""`auto` under the rules for sites."""

import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.auto.method import make_plan, make_plan_from
from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.start import Start
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.regions.cutting import Cutter
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling
from depotwise_solver.validation import validate
from tests.solver.auto.test_search import rounds
from tests.solver.problems import scattered
from tests.solver.sites.random_rules import optimum, with_random_rules


def solve(problem, effort=0.02):
    validate(problem)
    return certify(problem, run_plan(make_plan(problem, Settings(effort=effort)), problem))


def random_routes(region, seed):
    """Pairs of customers at any sites, whatever rules that breaks."""
    rng = np.random.default_rng(seed)
    pairs = np.array_split(rng.permutation(region.size), math.ceil(region.size / 2))
    return RouteSet.from_lists((rng.choice(region.sites), pair) for pair in pairs)


@pytest.mark.parametrize("seed", range(60))
def test_a_tiny_problem_with_any_mix_of_rules_is_solved_to_its_optimum(seed):
    problem = with_random_rules(seed, share=(0.35, 0.6)[seed % 2])
    if (best := optimum(problem)) < math.inf:
        assert solve(problem).cost == pytest.approx(best)
    else:
        with pytest.raises(InfeasibleError):
            solve(problem)


@pytest.mark.parametrize("seed", range(40))
def test_the_rules_and_the_check_agree_on_any_routes(seed):
    problem = with_random_rules(seed, customers=5, share=0.5)
    region = Region.whole(problem)
    routes = random_routes(region, seed)
    found, checked = region.evaluate(routes), evaluate(problem, replace(routes, depots=routes.depots - 5))
    assert found.costs == pytest.approx(checked.costs)
    assert found.barred_visits == len({fault.customer for fault in checked.faults} - {None})
    assert (found.depot_shortfall > 0) == any("least load" in text for text in checked.sentences)
    assert (found.missing_depots > 0) == any("least number" in text for text in checked.sentences)


def recomputed(problem, routes):
    """The totals that the rules for sites change, from the stops alone."""
    rules, sites, rows = problem.site_rules, problem.sites, list(rounds(problem, routes).values())
    visits = np.concatenate([row[1:-1] for row in rows]), [row[0] for row in rows for _ in row[1:-1]]
    loads, in_use = np.zeros(len(sites), np.int64), np.isin(np.arange(len(sites)), visits[1])
    np.add.at(loads, visits[1], problem.demand[visits[0]])
    shortfall = (rules.least_load - loads).clip(0)[in_use | rules.is_due].sum()
    group = np.arange(len(sites))
    for _ in sites:
        group = np.minimum(group, group[rules.next_rival])
    missing = max(rules.least_depots - (in_use & rules.counts).sum(), 0)
    fixed = sites["opening_cost"][in_use].sum() + problem.route_cost * len(rows)
    return {
        "fixed_cost": fixed + rules.charge[visits].sum(),
        "shortfall": shortfall,
        "depot_excess": shortfall + (loads - sites["capacity"]).clip(0).sum(),
        "breaches": rules.is_barred[visits].sum() + missing + in_use.sum() - len(set(group[in_use])),
        "refunds": -sites["opening_cost"][~in_use].clip(max=0).sum(),
    }


@pytest.mark.parametrize("seed", range(25))
def test_incremental_totals_equal_a_full_recomputation(seed):
    """With some customers not free, stretches are contracted."""
    region = Region.whole(with_random_rules(seed, customers=24, sites=7, share=0.8, timed=False))
    free = np.random.default_rng(seed).random(24) < (0.3, 1)[seed % 2]
    search, rng = Annealer(region, random_routes(region, seed), free), make_rng(seed)
    for temperature in (100, 100, 1, 1, 0.01):
        search.run(20, Cooling(temperature, temperature), rng)
        expected = recomputed(search._problem, search._current)
        assert {name: search._current.totals[name] for name in expected} == expected


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("opening_cost", "columns", "min_depots"),
    [
        (0, {"min_load": 60}, None),
        (0, {"group": np.arange(24) % 5}, None),
        (300, {}, 8),
        (60, {"radius": 40, "handling_cost": np.arange(24) % 4}, None),
    ],
    ids=["least loads", "groups", "least number", "radius"],
)
def test_parts_that_are_improved_side_by_side_keep_the_rules_together(
    opening_cost, columns, min_depots, seed
):
    """Each rule binds, and each part is annealed so hot that it uses all the freedom that it is given."""
    problem = scattered(90, sites=24, vehicle_capacity=20, opening_cost=opening_cost, **columns)
    region, rng = Region.whole(replace(problem, min_depots=min_depots)), np.random.default_rng(seed)
    whole = Annealer(region, random_routes(region, 0))
    whole.run(3000, Cooling(1, 0.1), make_rng(seed))
    routes = whole.best()
    for _ in range(3):
        assert region.evaluate(routes).excess(1) == 0
        improved = []
        for part in Cutter(region, routes).disjoint(5, rng):
            stays = np.arange(part.region.size) % 7 < 3
            search = Annealer(part.region, part.routes, ~stays if seed % 2 else None)
            search.run(400, Cooling(5, 5), make_rng(seed))
            improved.append(part.lift(search.current()))
        routes = RouteSet.join(improved)
    assert region.evaluate(routes).excess(1) == 0


def test_a_start_is_mended_where_new_rules_forbid_it():
    before = scattered(60, opening_cost=5)
    solution = solve(before, effort=0.002)
    first, second, third = solution.depots.ids[:3]
    depots = replace(
        before.depots,
        status=np.where(before.depots.ids == first, "closed", ""),
        group=np.where(np.isin(before.depots.ids, [second, third]), "town", ""),
    )
    allowed = [[first, second, third]] * 5 + [""] * 55
    problem = replace(before, depots=depots, customers=replace(before.customers, allowed_depots=allowed))
    plan = make_plan_from(problem, Settings(effort=0.002), Start.of(problem, solution))
    mended = certify(problem, run_plan(plan, problem))
    assert mended.start_cost is None
    assert "from depots that the limits rule out" in mended.notes[0]
    assert "that their depots may not serve" in mended.notes[1]
