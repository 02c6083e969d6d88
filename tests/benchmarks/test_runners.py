import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from depotwise.generate import generate

SCRIPTS = Path(__file__).parents[2] / "benchmarks"
ECHOING_CHECKER = [sys.executable, "-c", "import json, sys; print(json.load(open(sys.argv[2]))['cost'])"]


def script(name, *arguments):
    return subprocess.run([sys.executable, SCRIPTS / name, *arguments], capture_output=True, text=True)


@pytest.mark.slow
def test_a_run_measures_each_file_and_resumes_after_a_cut(tmp_path):
    (tmp_path / "tiny").mkdir()
    generate(tmp_path / "tiny/a.dat", 12, sites=2)
    (tmp_path / "tiny/b.dat").write_text("12\n2\n")
    results = tmp_path / "results.jsonl"
    arguments = ["tiny", "--data", tmp_path, "--effort=0.02", "--workers=1", "--results", results]
    first = script("run.py", *arguments, "--checker", shlex.join(ECHOING_CHECKER))
    assert first.returncode == 1, first.stderr
    solved, failed = map(json.loads, results.read_text().splitlines())
    assert solved["checked_cost"] == solved["cost"]
    assert 0 < solved["task_cpu_seconds"] < solved["cpu_seconds"]
    assert 0 < solved["job_seconds"] < solved["wall_seconds"]
    assert {"postgres", "valkey", "scheduler", "worker"} <= solved["cpu_seconds_by_role"].keys()
    assert failed["error"].startswith("exit 2: ")
    assert f"| a.dat | {solved['cost']:,.2f} |" in first.stdout

    results.write_text(results.read_text()[:-20])
    second = script("run.py", *arguments)
    assert second.stdout == first.stdout
    assert "a.dat" not in second.stderr
    assert json.loads(results.read_text().splitlines()[-1])["file"] == "b.dat"


@pytest.mark.slow
def test_scaling_compares_the_routes_of_one_and_two_workers(tmp_path):
    generate(tmp_path / "places.tsp", 200)
    finished = script("scaling.py", tmp_path / "places.tsp", "--effort=0.02")
    assert finished.returncode == 0, finished.stderr
    assert "| identical |" in finished.stdout


@pytest.mark.slow
def test_a_network_with_every_rule_for_sites_goes_through_the_service(tmp_path):
    finished = script("site_rules.py", "--customers=600", "--sites=24", "--time-limit=1", "--keep", tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert f"| {json.loads((tmp_path / 'solution.json').read_text())['cost']:,.0f} |" in finished.stdout


@pytest.mark.slow
def test_a_free_choice_of_depots_is_held_against_the_textbooks_sites():
    finished = script("depot_choice.py", "anywhere", "--customers=900", "--sites=60", "--time-limit=1")
    cost, textbook, ratio = finished.stdout.splitlines()[-1].replace(",", "").split("|")[2:5]
    assert float(ratio) == pytest.approx(float(cost) / float(textbook), abs=1e-3)
    assert finished.returncode == (float(ratio) > 1), finished.stderr
