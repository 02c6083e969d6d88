import json
import subprocess
import sys
from pathlib import Path

import pytest

from depotwise.formats import read, read_solution
from depotwise.generate import generate
from depotwise_solver.check import evaluate

pytest.importorskip("pyvrp", reason="PyVRP comes with the extra `peers`")

RUN = Path(__file__).parents[2] / "benchmarks/run.py"


def test_the_peer_solves_a_routing_file_in_twice_the_time_and_refuses_a_location_file(tmp_path):
    (tmp_path / "tiny").mkdir()
    generate(tmp_path / "tiny/a.txt", 12, sites=2, time_windows=True)
    generate(tmp_path / "tiny/b.dat", 12, sites=2)
    places = ["--data", tmp_path, "--results", tmp_path / "results", "--solutions", tmp_path / "kept"]
    command = [sys.executable, RUN, "tiny", "--peer-only", "--peer-processes=2", "--time-limit=0.15", *places]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    runs = map(json.loads, (tmp_path / "results").read_text().splitlines())
    solved, refused = sorted(runs, key=lambda run: run["file"])
    problem = read(tmp_path / "tiny/a.txt")
    found = evaluate(problem, read_solution(tmp_path / "kept/tiny/a.txt.pyvrp-0.3s-0.json", problem).routes)
    assert (found.sentences, found.cost) == ((), solved["cost"])
    assert solved["protocol"]["time_limit"] == 0.3
    assert solved["cpu_seconds"] > 0
    assert solved["wall_seconds"] > solved["job_seconds"]
    assert f"| a.txt | {found.cost:,.2f} |" in shown
    assert "does not choose depots" in refused["error"]
