"""What holds for every form."""

import errno
import os

import pytest

from depotwise import DepotwiseError, InputError, write_solution
from depotwise.cli.output.writing import write_each
from depotwise.writers import csv_table

FORMS = ["csv", "xlsx", "geojson", "html", "svg"]


@pytest.mark.parametrize("form", FORMS)
def test_a_full_disk_leaves_the_earlier_file(one_route, monkeypatch, form):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    made = one_route((0, 0), [(0.01, 0.01)])
    earlier = made.folder / f"plan.{form}"
    earlier.write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(DepotwiseError, match=f"plan.{form}: writing failed: No space"):
        made.write(earlier.name)
    assert [path.read_text() for path in made.folder.iterdir()] == ["earlier"]


def test_a_map_needs_the_problem(shops):
    with pytest.raises(InputError, match="needs the problem"):
        write_solution(shops.solution, shops.folder / "plan.html")


def test_another_problem_is_refused(shops, matrix_only):
    with pytest.raises(InputError, match="not of this problem, which has no customer A"):
        write_solution(shops.solution, shops.folder / "plan.csv", matrix_only.problem)


def test_a_failure_loses_no_other_file(shops, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(csv_table, "write", fail)
    paths = [shops.folder / name for name in ("plan.csv", "absent/plan.svg", "plan.xlsx", "plan.json")]
    written = write_each(shops.solution, paths, lambda: shops.problem)
    assert sorted(path.name for path in shops.folder.iterdir()) == ["plan.json", "plan.xlsx"]
    with pytest.raises(DepotwiseError, match=r"plan.csv: .*MemoryError.*\n.*plan.svg: .*folder.*\nAdvice"):
        written.report("Advice")
