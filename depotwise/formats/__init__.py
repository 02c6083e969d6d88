"""Reads problems, and writes and reads solutions."""

from depotwise.formats.problems import read
from depotwise.formats.solutions.stated_routes import read_solution, read_start
from depotwise.formats.solutions.stated_solution import StatedSolution
from depotwise.formats.solutions.writing import check_solution_path, write_solution
from depotwise.formats.world import world_problem

__all__ = [
    "StatedSolution",
    "check_solution_path",
    "read",
    "read_solution",
    "read_start",
    "world_problem",
    "write_solution",
]
