"""`check`, `generate` and `--help`, which need no server."""

import json
import re

import pytest

ROUTES = [{"depot": 1, "customers": [1, 2]}, {"depot": 3, "customers": [3, 4]}]


def check(user, problem, solution, expect):
    path = problem.with_suffix(".json")
    path.write_text(json.dumps(solution))
    return user.run("check", problem, path, expect=expect)


def test_check_says_what_it_understood(user, sites_file):
    shown = user.run("check", sites_file(), "--already-open", "1, 3").stdout
    rows = dict(re.split(r"  +", line) for line in shown.splitlines()[1:])
    expected = {"Customers": "4", "Total demand": "16", "Depot sites": "3", "Already open": "1,3"}
    assert rows.items() >= expected.items()
    assert not user.home.exists()


def test_check_recosts_a_solution(user, sites_file):
    assert re.search(r"Cost +94\n", check(user, sites_file(), {"cost": 94, "routes": ROUTES}, 0).stdout)


def test_check_rejects_a_wrong_cost(user, sites_file):
    message = check(user, sites_file(), {"cost": 93, "routes": ROUTES}, 1).stderr
    assert "states a cost of 93, but its routes cost 94" in message


def test_check_lists_every_broken_rule(user, sites_file):
    message = check(user, sites_file(), {"routes": [{"depot": 1, "customers": [1, 2, 3]}]}, 1).stderr
    assert "customer 4 is not visited" in message
    assert "route 1 carries 12" in message


@pytest.mark.parametrize(("options", "sites"), [((), "50, one at each customer"), (("--sites", 4), "4")])
def test_generated_files_can_be_read(user, tmp_path, options, sites):
    user.run("generate", "--customers", 50, "-o", tmp_path / "made", *options)
    assert re.search(
        f"Customers +50\n.*\nDepot sites +{sites}\n", user.run("check", tmp_path / "made").stdout
    )


def test_help_loads_no_heavy_library(user):
    done = user.finish(user.start_python("-X", "importtime", "-m", "depotwise", "--help"))
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "pydantic", "sqlalchemy", "celery"})
    assert "solve" in done.stdout


@pytest.fixture
def windows_file(tmp_path):
    """A Cordeau file with a depot at the origin, and one customer at (1, 1)."""
    path = tmp_path / "windows.txt"
    path.write_text("6 2 1 1\n50 10\n1 1 1 3 4 1 1 1 20 30\n2 0 0 0 0 0 0 0 100\n")
    return path


def test_check_shows_the_times_and_the_fleet(user, windows_file):
    rows = dict(re.split(r"  +", line) for line in user.run("check", windows_file).stdout.splitlines()[1:])
    expected = {"Vehicles": "2", "Time windows": "open at 20, close at 30", "Longest duration": "50"}
    assert rows.items() >= expected.items()


def test_check_names_the_rounding_under_which_a_cost_holds(user, windows_file, tmp_path):
    solution = tmp_path / "windows.sol"
    solution.write_text("Route #1: 0\nCost 2828\n")
    assert "agree with --rounding thousandths" in user.run("check", windows_file, solution, expect=1).stderr
    shown = user.run("check", windows_file, solution, "--rounding", "thousandths").stdout
    assert re.search(r"(?s)Longest duration +5.83\n.* 1 of 2 ", shown)


def test_check_says_how_it_read_a_table_and_what_solving_needs(user, tmp_path):
    (tmp_path / "shops.csv").write_text("Code;Lat;Lng;Crates;Phone\n007;48,1;11,5;2,5;555\n")
    shown = user.run("check", tmp_path / "shops.csv", "--column", "demand=Crates").stdout
    assert "demand = 'Crates'\n  ignored: 'Phone'" in shown
    assert re.search(r"007 +11.5 +48.1 +2.5\n\nTo solve it, give --capacity", shown)


def test_check_costs_a_planners_routes_and_lists_all_that_they_break(user, tmp_path):
    rows = range(25)
    (tmp_path / "shops.csv").write_text("id,x,y,demand\n" + "".join(f"{row},3,4,1\n" for row in rows))
    (tmp_path / "sites.csv").write_text("id,x,y,cost\nD,0,0,7\n")
    (tmp_path / "routes.csv").write_text("van,customer\nBlue,0\nBlue,1\n")
    files = tmp_path / "shops.csv", tmp_path / "routes.csv", "--depots", tmp_path / "sites.csv"
    done = user.run("check", *files, "--capacity", 1, expect=1)
    assert re.match(r"Cost +17\n", done.stdout)
    assert done.stderr.count("is not visited") == 23
    assert "route Blue carries 2" in done.stderr


def test_plot_draws_routes_that_break_a_rule_and_still_exits_1(user, sites_file, tmp_path):
    problem, solution = sites_file(), {"routes": [{"depot": 1, "customers": [1, 2, 3]}]}
    assert "run plot with the same arguments" in check(user, problem, solution, 1).stderr
    outputs = "-o", tmp_path / "map.html", "-o", tmp_path / "copy.json"
    message = user.run("plot", problem, problem.with_suffix(".json"), *outputs, expect=1).stderr
    assert "customer 4 is not visited" in message
    assert "copy.json: this form is only for routes that keep every rule" in message
    assert "Not a feasible plan" in (tmp_path / "map.html").read_text()
