"""The option `--start-from`, which names a file or a job."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from depotwise.cli.options import ProblemFile

if TYPE_CHECKING:
    from depotwise_solver.model.problem import Problem
    from depotwise_solver.model.start import Start

StartFrom = Annotated[
    str | None,
    typer.Option(
        metavar="SOLUTION|JOB", help="Improve on the routes of this file or job.", rich_help_panel="Job"
    ),
]


def find_start(text: str | None, source: ProblemFile, problem: "Problem") -> "Start | None":
    """Digits are a job's id, unless a file has that name."""
    if text is None:
        return None
    from depotwise.admission import start_for
    from depotwise.client import Client
    from depotwise.formats import read_start

    if not text.isdecimal() or Path(text).is_file():
        return read_start(text, problem, **source.table_keywords())
    with Client() as client:
        return start_for(problem, client.job(int(text)).result())
