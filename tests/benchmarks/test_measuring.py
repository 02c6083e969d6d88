import subprocess
import sys

import pytest
from measuring.metering import Meter
from report import read_best_known, report
from run import verdict
from time_to_match import try_efforts

MEASURED = {
    "job_seconds": 10,
    "wall_seconds": 12,
    "largest_process_bytes": 2e8,
    "all_processes_bytes": 5e8,
    "cpu_seconds": 20,
    "task_cpu_seconds": 19,
    "scheduler_cpu_seconds": 0.4,
    "task_wall_seconds": 19.4,
    "protocol": {"workers": 2},
    "status_seconds": [0.3, 0.5],
}
HUNGRY_PROGRAM = """
import time
memory = b"x" * 200_000_000
while time.process_time() < 0.3: pass
time.sleep(1.5)
"""


def test_the_report_gives_gaps_shares_and_failures(tmp_path):
    (tmp_path / "best.csv").write_text("set,file,cost,source\ns,a,100,x\ns,b,200,x\ns,d,1,x\nother,c,1,x\n")
    runs = [
        {"set": "s", "file": "a", "cost": 101, **MEASURED},
        {"set": "s", "file": "b", "cost": 206, **MEASURED},
        {"set": "s", "file": "c", "cost": 50, **MEASURED},
        {"set": "s", "file": "d", "cost": 9, "error": "the checker refused it"},
    ]
    lines = report(runs, read_best_known(tmp_path / "best.csv")).splitlines()
    assert "| a | 101.00 | 1.000% | 10.0 | 12.0 | 200 | 500 | 20.0 | 5.0% | 2.0% | 97.0% | 0.50 |" in lines
    assert "| s | 4 | 1 | 2 | 2.000% | 3.000% | b | 20.0 |" in lines
    assert lines[-1] == "- s/d: the checker refused it"


def test_a_files_row_is_the_mean_of_its_seeds_and_fails_with_any_of_them():
    runs = [
        {"set": "s", "file": "a", "cost": 101, **MEASURED},
        {"set": "s", "file": "b", "cost": 200, **MEASURED},
        {
            "set": "s",
            "file": "a",
            "cost": 103,
            **MEASURED,
            "all_processes_bytes": 7e8,
            "task_wall_seconds": 18.6,
        },
        {"set": "s", "file": "b", "error": "exit 3"},
    ]
    lines = report(runs, {("s", "a"): 100, ("s", "b"): 200}).splitlines()
    assert (
        "| a | 102.00 | 2.000% | 101.00 | 10.0 | 12.0 | 200 | 700 | 20.0 | 5.0% | 2.0% | 95.0% | 0.50 |"
        in lines
    )
    assert "| s | 2 | 1 | 1 | 2.000% | 2.000% | a | 20.0 |" in lines


@pytest.mark.parametrize(
    ("needed", "tried"), [(0.5, [1]), (3, [1, 2, 2.83, 3.36, 4]), (11, [1, 2, 4, 8, 10])]
)
def test_efforts_double_until_one_matches_and_are_then_bisected(needed, tried):
    runs = try_efforts(lambda effort: {"effort": effort, "cost": needed / effort}, 1, (1, 10), bisections=2)
    assert [run["effort"] for run in runs] == tried


@pytest.mark.parametrize(
    ("program", "error"),
    [
        ("print('cost', 10.12)", ""),
        ("print(10.14)", "the checker's cost is 10.14, not 10.123"),
        ("print('fine')", "the checker printed no cost, but 'fine\\n'"),
        ("print(10.12); raise SystemExit('overloaded')", "the checker refused it: overloaded"),
    ],
)
def test_a_checker_must_accept_the_solution_at_its_cost(program, error):
    assert verdict([sys.executable, "-c", program], 10.123).get("error", "") == error


def test_the_meter_sees_a_child_that_has_ended():
    with Meter() as meter:
        subprocess.run([sys.executable, "-c", HUNGRY_PROGRAM], check=True)
    assert meter.largest_bytes >= 200_000_000
    assert meter.total_bytes >= 200_000_000
    assert meter.cpu_seconds >= 0.28
