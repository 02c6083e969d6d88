"""The option `--start-from`, which names a file or a job."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from depotwise_solver.solution import Solution

StartFrom = Annotated[
    str | None,
    typer.Option(
        metavar="SOLUTION|JOB", help="Improve on the routes of this file or job.", rich_help_panel="Job"
    ),
]


def find_start(text: str | None) -> "Path | Solution | None":
    """Digits are a job's id, unless a file has that name."""
    if text is None:
        return None
    if not text.isdecimal() or Path(text).is_file():
        return Path(text)
    from depotwise.client import Client

    with Client() as client:
        return client.job(int(text)).result()
