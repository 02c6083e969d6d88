import sys

import memetic_strategies


def test_each_strategy_gets_a_column_and_a_refused_solution_fails_the_run(monkeypatch, capsys):
    arguments = ["memetic_strategies.py", "--generate=40", "--cpu-seconds=0.1"]
    monkeypatch.setattr(sys, "argv", arguments)
    assert memetic_strategies.main() == 0
    name, *costs = capsys.readouterr().out.splitlines()[-1].strip("| ").split(" | ")
    assert name == "day-40"
    assert [float(cost.replace(",", "")) > 0 for cost in costs] == [True] * 4

    monkeypatch.setattr(sys, "argv", [*arguments, "--strategies=II", "--checker=false"])
    assert memetic_strategies.main() == 1
    assert capsys.readouterr().out.splitlines()[-1] == "| day-40 | failed |"
