"""Lists the public surface, a line for each promise.

    python -m tests.depotwise.surface

adds what is new to `surface.txt`. The first release's listing is frozen in `tests/db/version_1/`.
"""

import dataclasses
import inspect
import tempfile
import typing
from contextlib import closing
from pathlib import Path

import typer

import depotwise
from depotwise.cli.app import _build
from depotwise.embedded import Servers
from depotwise.formats.keywords import Keywords
from depotwise.server.app import _ROUTERS
from depotwise_db.database import Database
from depotwise_db.schema.versions import migrate
from depotwise_solver.plans.methods import METHODS, describe_method

LISTING = Path(__file__).with_suffix(".txt")

_VIEW_COLUMNS = """
    SELECT table_name, column_name, udt_name FROM information_schema.columns
    WHERE table_schema = 'public' AND table_name IN (SELECT viewname FROM pg_views)
"""


def promises(database_url):
    """Each is a kind, a place and a name, and perhaps a detail such as a default."""
    return {*_python(), *_attributes(), *_commands(), *_routes(), *_methods(), *_views(database_url)}


def _python():
    for name in depotwise.__all__:
        yield f"python depotwise {name}"
        if inspect.isfunction(value := getattr(depotwise, name)):
            yield from _parameters(name, value)
    for owner in (depotwise.Client, depotwise.Job, depotwise.Study, depotwise.Comparison):
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_"):
                yield f"python {owner.__name__} {name}"
                yield from _parameters(f"{owner.__name__}.{name}", method)
    for owner in (depotwise.Client, depotwise.Customers, depotwise.Depots, depotwise.Problem):
        yield from _parameters(owner.__name__, owner)
    for row in (depotwise.JobStatus, depotwise.JobProgress, depotwise.StudyStatus, depotwise.WorkerStatus):
        yield from (f"python {row.__name__} {field.name}" for field in dataclasses.fields(row))
    yield from (f"python Metric {metric.name} {metric.value}" for metric in depotwise.Metric)
    yield from (f"python Settings {name} ={value!r}" for name, value in depotwise.Settings())
    yield from (f"python read() {name}" for name in Keywords.__annotations__)


def _attributes():
    """Those of a solution and its parts, the fields of a problem, and the classes that catch each error."""
    for owner in _classes_in(depotwise.Solution):
        names = {field.name for field in dataclasses.fields(owner)}.union(dir(owner))
        yield from (f"attribute {owner.__name__} {name}" for name in names if not name.startswith("_"))
    for owner in (depotwise.Problem, depotwise.Customers, depotwise.Depots, depotwise.Start):
        yield from (f"attribute {owner.__name__} {field.name}" for field in dataclasses.fields(owner))
    for name in ("of", "matching"):
        yield from _parameters(f"Start.{name}", getattr(depotwise.Start, name))
    for name in depotwise.__all__:
        if name.endswith("Error"):
            yield from (f"base {name} {base.__name__}" for base in getattr(depotwise, name).__mro__[1:-2])


def _classes_in(hint):
    """The dataclasses that a type leads to, through fields and the rows of sequences."""
    inner = typing.get_args(hint)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        yield hint
        inner = *typing.get_type_hints(hint).values(), *getattr(hint, "__orig_bases__", ())
    for each in inner:
        yield from _classes_in(each)


def _parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self" and parameter.kind is not parameter.VAR_KEYWORD:
            place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" #{position}"
            default = "" if parameter.default is parameter.empty else f" ={parameter.default}"
            # A parameter that was required may gain a default.
            yield from {f"python {name}() {parameter.name}{place}{each}" for each in (default, "")}


def _commands():
    for name, command in typer.main.get_command(_build()).commands.items():
        yield f"command depotwise {name}"
        for parameter in command.params:
            flags = [] if getattr(parameter, "hidden", False) else parameter.opts
            yield from (f"command {name} {flag}" for flag in flags if flag.startswith("-"))


def _routes():
    for router in _ROUTERS:
        for route in router.routes:
            if route.include_in_schema:
                yield from (f"route {method} {route.path}" for method in route.methods)


def _methods():
    for name in METHODS:
        yield f"method --method {name}"
        yield from (f"method {name} {setting}" for setting in describe_method(name).parameters.model_fields)


def _views(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        return [f"view {' '.join(row)}" for row in database.run(_VIEW_COLUMNS)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, Servers(home) as servers:
        lines = promises(servers.database_url).union(LISTING.read_text().splitlines())
    LISTING.write_text("".join(f"{line}\n" for line in sorted(lines)))
