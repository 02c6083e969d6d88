"""A study's file: what it can say, and what it is told when it is wrong."""

import pytest

from depotwise import InputError, Settings
from depotwise.formats.keywords import Keywords
from depotwise.studies.options import option_names
from depotwise.studies.reading import read_study

HEAD = 'file = "data/shops.csv"\n[options]\ndepots = "data/sites.csv"\ncapacity = 10\nuse = "all"\n'
BASE = '[[scenario]]\nname = "Base"\n'


@pytest.fixture
def read(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/shops.csv").write_text("id,x,y,Boxes,Now\na,0,1,4,KAS\nb,9,1,5,ULM\nc,9,2,6,ULM\n")
    (tmp_path / "data/sites.csv").write_text(
        "id,x,y,opening cost,capacity,status\nKAS,0,0,5,12,fixed\nULM,9,0,5,12,fixed\nJEN,5,5,5,12,closed\n"
    )

    def read(text, head=HEAD + 'column = { demand = "Boxes" }\n', **settings):
        (tmp_path / "plan.toml").write_text(head + text)
        return read_study(tmp_path / "plan.toml", Settings(**settings)).submission

    return read


def test_every_keyword_of_read_is_an_option():
    assert set(Keywords.__annotations__) - set(option_names()) == {"columns"}


def test_a_scenario_adds_to_the_shared_options(read):
    study = read(f'{BASE}column = {{ allowed_depots = "Now" }}\ncapacity = 20\nalready_open = "KAS, ULM"\n')
    (problem,) = study.problems.values()
    assert (study.name, problem.vehicle_capacity, problem.customers.demand.tolist()) == (
        "plan",
        20,
        [4, 5, 6],
    )
    assert problem.customers.allowed_depots.tolist() == ["KAS", "ULM", "ULM"]
    assert problem.depots.already_open.tolist() == [True, True, False]


def test_a_sweep_is_spelled_out_and_an_infeasible_step_keeps_its_reason(read):
    study = read(
        '[[scenario]]\nname = "Next"\ndepots_of = "Demand 1.5"\ndepot_count = 2\n'
        '[[scenario]]\nname = "Demand"\nsweep = { demand_factor = [1, 1.5, 3] }\n'
    )
    assert [each.name for each in study.scenarios] == ["Next", "Demand 1", "Demand 1.5", "Demand 3"]
    assert (study.scenarios[0].depots_of, study.problems[0].min_depots, study.problems[0].max_depots) == (
        2,
        2,
        2,
    )
    assert {n: each.customers.demand.sum() for n, each in study.problems.items()} == {0: 15, 1: 15, 2: 22.5}
    assert "18" in study.scenarios[3].refusal


def test_a_status_counts_before_the_problem_is_judged(read):
    """The two sites of the table are too small for this demand."""
    scenario = f"{BASE}demand_factor = 1.65\n"
    assert read(scenario).scenarios[0].refusal
    problem = read(scenario + 'status = { JEN = "candidate" }').problems[0]
    assert problem.depots.status.tolist() == ["fixed", "fixed", "candidate"]


def test_a_warning_is_given_once_and_kept_with_each_scenario(read, caplog):
    study = read(f"{BASE}sweep = {{ route_cost = [1, 2] }}\nspeed = 50\nmax_duration = 24")
    assert all("24 minutes" in "".join(each.notes) for each in study.scenarios)
    assert caplog.text.count("for hours, write 24h") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{BASE}demand_factr = 2", "scenario \"Base\", key demand_factr: .* did you mean 'demand_factor'"),
        (f"max-depots = 2\n{BASE}", r"\[options\], key max-depots: .* did you mean 'max_depots'"),
        (f"effort = 2\n{BASE}", "key effort: this is a job option, which the command takes: --effort"),
        (BASE.replace("scenario", "scenarios"), "key scenarios: .* did you mean 'scenario'"),
        ('[scenario]\nname = "Base"', r"under a line \[\[scenario\]\]"),
        ("[[scenario]]\ncapacity = 3", "scenario 1, key name: it is missing"),
        (BASE * 2, "another scenario has this name"),
        (f'{BASE}capacity = "big"', "key capacity: it takes a number, not 'big'"),
        (f"{BASE}capacity = true", "key capacity: it takes a number, not True"),
        (f"{BASE}capacity = nan", "key capacity: it takes a number, not nan"),
        (f"{BASE}capacity = -1", 'scenario "Base": the vehicle capacity'),
        (f"{BASE}depots = 3", "key depots: it takes text in quotes, not 3"),
        (f'{BASE}depots = "none.csv"', 'scenario "Base": .*none.csv'),
        (f'{BASE}column = "demand=Boxes"', "key column: it takes a table"),
        (f'{BASE}status = {{ KAS = "close" }}', "key status: .* did you mean 'closed'"),
        (f'{BASE}status = {{ KSA = "closed" }}', "key status: there is no site 'KSA'; did you mean 'KAS'"),
        (f"{BASE}depot_count = 2\nmax_depots = 3", "give depot_count or max_depots, not both"),
        (f"{BASE}depot_count = 0", "key depot_count: .*at least 1"),
        (f'{BASE}depots_of = "Bse"', "key depots_of: .* did you mean 'Base'"),
        (
            f'{BASE}depots_of = "B"\n[[scenario]]\nname = "B"\ndepots_of = "Base"',
            "leads back to the scenario",
        ),
        (f"{BASE}sweep = {{ depots_count = [1] }}", "key sweep: .* did you mean 'depot_count'"),
        (f"{BASE}sweep = {{ depot_count = [1.5] }}", "key sweep: it takes a whole number, not 1.5"),
        (f"{BASE}sweep = {{ depot_count = [] }}", "needs a list of numbers"),
        (f"{BASE}sweep = {{ capacity = [9], speed = [9] }}", "it takes one option"),
        (f"{BASE}sweep = {{ capacity = [9] }}\ncapacity = 8", "capacity is swept"),
        (f"{BASE}sweep = {{ capacity = {list(range(1, 202))} }}", "up to 200 scenarios, not 201"),
        (f"{BASE}sweep = {{ capacity = [9, 9] }}", "key sweep: capacity has the value 9 twice"),
        (f"{BASE}sweep = {{ seed = [1, 2] }}", "key sweep: seed is a job option"),
        (f'{BASE}sweep = {{ speed = [9] }}\ndepots_of = "Base"', "is a sweep; .* such as 'Base 9'"),
        (f"{BASE}workers = 2", "key workers: .* the command takes: --workers"),
        (f"{BASE}within = [5]", "key within: this belongs at the top"),
        (f"{BASE}[scenario.options]\ncapacity = 3", "key options: write each option on a line"),
        (f'depots_of = "Base"\n{BASE}', "key depots_of: this belongs to a scenario"),
        (BASE + r'depots = "data\new.csv"', "key depots: it takes a file's path, with /"),
        (f'{BASE}file = ""', "key file: it takes a file's path"),
        (f"{BASE}capacity = = 3", r"this is not TOML: .*line 9"),
        (f"{BASE}sped = 1\ncapcity = 2", "there are 2 faults:\n.*key sped.*\n.*key capcity"),
    ],
)
def test_a_mistake_gets_its_place_and_a_way_out(read, text, message):
    with pytest.raises(InputError, match=f"(?s)plan.toml: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("", "the key file is missing"),
        (f"capacity = 3\n{HEAD}", r"key capacity: a problem option belongs under \[options\]"),
        (f"within = [0]\n{HEAD}", "key within: it takes a list of distances above 0"),
    ],
)
def test_a_mistake_at_the_top_is_named(read, head, message):
    with pytest.raises(InputError, match=message):
        read(BASE, head)


def test_a_method_that_cannot_take_a_later_scenario_refuses_the_study(read):
    head = HEAD.replace('use = "all"', 'column = { demand = "Boxes" }')
    assert read(BASE, head, method="granular-tabu").problems
    with pytest.raises(InputError, match=r'scenario "B": granular-tabu cannot solve .*fixed'):
        read(f'{BASE}[[scenario]]\nname = "B"\ndepots_of = "Base"', head, method="granular-tabu")


def test_a_scenarios_vehicles_replace_the_shared_capacity_and_may_leave_customers_out(read, tmp_path):
    (tmp_path / "data/vans.csv").write_text("type,capacity,count\nvan,6,1\n")
    vans = 'vehicles = "data/vans.csv"\n'
    study = read(f'{BASE}{vans}[[scenario]]\nname = "Some"\n{vans}allow_unserved = true\n')
    assert "the fleet takes at most 6" in study.scenarios[0].refusal
    assert (study.problems[1].vehicle_capacity, study.problems[1].allow_unserved) == (6, True)
    with pytest.raises(InputError, match="give vehicles or capacity, not both"):
        read(f"{BASE}{vans}capacity = 5\n")
