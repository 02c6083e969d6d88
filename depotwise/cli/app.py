"""The table of commands, and the exit status of each kind of error."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from depotwise.cli.commands import cluster as cluster_commands
from depotwise.cli.commands import files as file_commands
from depotwise.cli.commands import jobs as job_commands
from depotwise.cli.commands import methods as method_commands
from depotwise.cli.commands import plot as plot_commands
from depotwise.cli.commands import serve as serve_commands
from depotwise.cli.commands import services as service_commands
from depotwise.cli.commands import solve as solve_commands
from depotwise.cli.commands import studies as study_commands
from depotwise.cli.interrupts import INTERRUPTED, raise_on_signals
from depotwise.cli.option_groups import with_option_groups
from depotwise.cli.output.messages import show_messages
from depotwise_solver.errors import DepotwiseError, InfeasibleError, InputError

_COMMANDS: dict[str, Sequence[Callable[..., None]]] = {
    "Solve": (*solve_commands.COMMANDS, *study_commands.COMMANDS, *method_commands.COMMANDS),
    "Jobs": job_commands.COMMANDS,
    "Services": (*serve_commands.COMMANDS, *service_commands.COMMANDS, *cluster_commands.COMMANDS),
    "Files": (*file_commands.COMMANDS, *plot_commands.COMMANDS),
}


def main() -> None:
    # Workers are processes of one thread each; NumPy's own threads would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's last collections would spend a third of a second on the objects of numba and SciPy.
    atexit.register(gc.freeze)
    show_messages()
    raise_on_signals()
    try:
        _build()(prog_name="depotwise")
    except (DepotwiseError, OSError, MemoryError) as error:
        print(f"error: {'out of memory' if isinstance(error, MemoryError) else error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 1)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _build() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_depotwise)
    for panel, commands in _COMMANDS.items():
        for command in commands:
            app.command(rich_help_panel=panel)(with_option_groups(command))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"depotwise {version('depotwise')}")
        raise typer.Exit


def _depotwise(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Decide where to open depots and how to route vehicles."""
