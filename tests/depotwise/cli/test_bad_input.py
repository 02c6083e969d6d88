"""A mistake gets its exit status and a message. The home is never made, so no server or job existed."""

import sys

import pytest

from depotwise.cli import app


@pytest.fixture
def refusal(user, monkeypatch, capsys):
    """Call it for a command's message. The command runs in this process, where a traceback fails the test."""
    monkeypatch.setenv("DEPOTWISE_HOME", str(user.home))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    for for_a_whole_process in ("raise_on_signals", "show_messages"):
        monkeypatch.setattr(app, for_a_whole_process, lambda: None)

    def run(*arguments, expect=2):
        monkeypatch.setattr(sys, "argv", ["depotwise", *map(str, arguments)])
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)
        with pytest.raises(SystemExit) as ending:
            app.main()
        stdout, stderr = capsys.readouterr()
        assert (ending.value.code, stdout) == (expect, ""), stderr
        assert not user.home.exists()
        return stderr

    return run


@pytest.mark.parametrize("command", ["solve", "submit", "check"])
def test_missing_file(user, tmp_path, command):
    done = user.run(command, tmp_path / "absent.tsp", expect=2)
    assert (done.stdout, user.home.exists()) == ("", False)
    assert "absent.tsp" in done.stderr


def test_empty_file(refusal, towns):
    towns.write_text("")
    assert "empty" in refusal("submit", towns).replace(str(towns), "")


def test_truncated_file(refusal, towns):
    towns.write_text("".join(towns.read_text().splitlines(keepends=True)[:20]))
    message = refusal("submit", towns).replace(str(towns), "")
    assert "line 20" in message
    assert "40" in message


def test_repeated_id(refusal, towns):
    towns.write_text(towns.read_text().replace("\n3 ", "\n2 "))
    assert "line 8: customer 2 repeats the id of line 7" in refusal("submit", towns)


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        (("nan", 7), "finite"),
        ((45, "inf"), "finite"),
        ((91, 7), "off the globe"),
        ((45, -181), "off the globe"),
    ],
)
def test_impossible_coordinate(refusal, geom_file, place, cause):
    message = refusal("solve", geom_file([(45, 7), place]))
    assert "line 7" in message
    assert cause in message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--window -10,-5,0,1", "no place"),
        ("--window 1,2,3", "four numbers"),
        ("--capacity -1", "capacity must be"),
        ("--depot-cost -1", "depot cost must be"),
        ("--time-limit -1", "time limit should be greater than 0"),
        ("--time-limit nan", "time limit should be a finite number"),
        ("--effort 0", "effort should be greater than 0"),
        ("--effort 1 --time-limit 1", "not both"),
        ("--seed -1", "seed should be"),
        ("--workers 0", "--workers"),
        ("--method guess", "no method 'guess'"),
        ("--demands some", "--demands"),
        ("--max-depots 0", "limit on depots"),
        (f"--max-depots {10**30}", "a whole number from 1 to 2^63 - 1"),
        ("--time-limit 1e300", "a positive number of at most 1e+100"),
        ("--effort 1e308", "a positive number of at most 1e+100"),
        (f"--seed {2**63}", "a whole number from 0 to 2^63 - 1"),
        (f"--workers {10**30}", "10000 "),
        ("--speed 1e300", "from 1e-09 to 1,000,000,000"),
        (f"--method iterative-filtering --set neighbours={10**30}", ">= 1 and <= 2^63 - 1"),
        ("--already-open 1,99", "no depot 99"),
    ],
)
def test_bad_option(refusal, towns, options, cause):
    assert cause in refusal("solve", towns, *options.split())


@pytest.mark.parametrize("command", ["solve", "submit", "check"])
def test_demand_above_the_vehicle_capacity(refusal, sites_file, command):
    message = refusal(command, sites_file(demands=(4, 11)), expect=3)
    assert "line 13: customer 2 has a demand of 11, above the vehicle capacity, 10" in message


def test_too_little_depot_capacity(refusal, sites_file):
    message = refusal("solve", sites_file(site_capacity=8), "--max-depots", 1, expect=3)
    assert "total demand is 16" in message


@pytest.mark.parametrize("name", ["absent/out.json", "out.doc"])
def test_unusable_output_is_noticed_before_solving(refusal, towns, tmp_path, name):
    assert name in refusal("solve", towns, "-o", tmp_path / name)


def test_a_form_that_the_problem_cannot_have_is_noticed_before_solving(refusal, sites_file, tmp_path):
    outputs = ("-o", tmp_path / "out.json", "-o", tmp_path / "out.geojson")
    assert "out.geojson: GeoJSON needs longitudes" in refusal("solve", sites_file(), *outputs)


def test_the_problem_is_not_overwritten(refusal, towns):
    path = towns.rename(towns.with_suffix(".json"))
    assert "problem's own file" in refusal("solve", path, "-o", path)


@pytest.mark.parametrize("command", ["status", "wait", "cancel", "result"])
def test_unknown_job(user_with_stack, command):
    assert "no job 9999" in user_with_stack.run(command, 9999, expect=2).stderr


@pytest.mark.parametrize(
    ("variable", "url", "command"),
    [
        *[
            ("DEPOTWISE_DATABASE_URL", "postgresql://ann:hunter2@127.0.0.1:{}/db", command)
            for command in ("solve", "status", "scheduler", "worker")
        ],
        *[
            ("DEPOTWISE_BROKER_URL", "redis://:hunter2@127.0.0.1:{}/0", command)
            for command in ("solve", "up")
        ],
    ],
)
def test_unreachable_server_is_named_without_its_password(user, towns, closed_port, variable, url, command):
    user.variables[variable] = url.format(closed_port)
    done = user.run(command, *([towns] if command == "solve" else []), expect=1)
    assert f"***@127.0.0.1:{closed_port}" in done.stderr
    assert "hunter2" not in done.stdout + done.stderr
    assert user.processes() == []
    del user.variables[variable]
    assert user.status() == []
