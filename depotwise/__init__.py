"""Decides where to open depots and how to route vehicles, from twenty customers to millions."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from depotwise.client import Client
    from depotwise.formats import read, read_start, write_solution
    from depotwise.formats.roads.streets import on_roads
    from depotwise.formats.solutions.saved import load_solution
    from depotwise.job import Job, JobError
    from depotwise.solving import solve
    from depotwise.studies.comparison import Comparison
    from depotwise.studies.handle import Study
    from depotwise.studies.running import study
    from depotwise_db import JobProgress, JobStatus, StudyStatus, WorkerStatus
    from depotwise_solver.errors import DepotwiseError, InfeasibleError, InputError
    from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
    from depotwise_solver.model.solution import Solution
    from depotwise_solver.model.start import Start
    from depotwise_solver.model.vehicles import Vehicles
    from depotwise_solver.plans.settings import Settings

__all__ = [
    "Client",
    "Comparison",
    "Customers",
    "Depots",
    "DepotwiseError",
    "InfeasibleError",
    "InputError",
    "Job",
    "JobError",
    "JobProgress",
    "JobStatus",
    "Metric",
    "Problem",
    "Settings",
    "Solution",
    "Start",
    "Study",
    "StudyStatus",
    "Vehicles",
    "WorkerStatus",
    "load_solution",
    "on_roads",
    "read",
    "read_start",
    "solve",
    "study",
    "write_solution",
]

# Names load on first use, so that a command pays only for the libraries that it needs.
_MODULES = {
    "depotwise.client": ("Client",),
    "depotwise.formats": ("read", "read_start", "write_solution"),
    "depotwise.formats.roads.streets": ("on_roads",),
    "depotwise.formats.solutions.saved": ("load_solution",),
    "depotwise.job": ("Job", "JobError"),
    "depotwise.solving": ("solve",),
    "depotwise.studies.comparison": ("Comparison",),
    "depotwise.studies.handle": ("Study",),
    "depotwise.studies.running": ("study",),
    "depotwise_db": ("JobProgress", "JobStatus", "StudyStatus", "WorkerStatus"),
    "depotwise_solver.errors": ("DepotwiseError", "InfeasibleError", "InputError"),
    "depotwise_solver.model.problem": ("Customers", "Depots", "Metric", "Problem"),
    "depotwise_solver.plans.settings": ("Settings",),
    "depotwise_solver.model.solution": ("Solution",),
    "depotwise_solver.model.start": ("Start",),
    "depotwise_solver.model.vehicles": ("Vehicles",),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'depotwise' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
