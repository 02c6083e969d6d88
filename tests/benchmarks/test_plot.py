import json
import sys

import plot
import pytest

BEST_KNOWN = {("s", "a"): 100, ("s", "b"): 200, ("s", "c"): 10}


def run(file, cost, seconds, seed=0, **solver):
    outcome = {"cost": cost, "cpu_seconds": 2 * seconds} if cost else {"error": "exit 1"}
    protocol = (solver or {"method": "auto"}) | {"time_limit": seconds, "seed": seed}
    return {"set": "s", "file": file, "protocol": protocol, **outcome}


RUNS = [
    *(run("a", 101, 1), run("a", 103, 1, seed=1), run("b", 208, 1), run("c", 10, 1), run("unknown", 5, 1)),
    *(run("a", 100, 10), run("b", 202, 10), run("c", 10, 10)),
    *(run("a", 105, 1, solver="Peer"), run("b", 210, 1, solver="Peer"), run("c", None, 1, solver="Peer")),
]


def test_the_points_of_a_panel_are_means_over_the_same_files(capsys):
    panel = plot.measured_panels(RUNS, BEST_KNOWN)["s"]
    assert panel.title == "s, 2 files"
    assert panel.measured == {
        "Depotwise, auto": [pytest.approx((2, 3)), pytest.approx((20, 0.5))],
        "Peer": [pytest.approx((2, 5))],
    }
    assert capsys.readouterr().err.endswith(": c\n")


def test_only_quoted_points_are_marked_as_quoted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs").write_text("\n".join(map(json.dumps, RUNS)))
    (tmp_path / "best").write_text("set,file,cost\ns,a,100\n")
    (tmp_path / "quoted").write_text("set,solver,cpu_seconds,gap_percent\ns,Paper,300,0.2\nt,Other,1,1\n")
    monkeypatch.setattr(
        sys, "argv", ["plot.py", "runs", "--best-known=best", "--quoted=quoted", "-o", "p.svg"]
    )
    assert plot.main() == 0
    picture = (tmp_path / "p.svg").read_text()
    assert ">Paper (quoted)<" in picture
    assert ">Peer<" in picture
    assert "Other" not in picture
