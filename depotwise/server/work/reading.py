"""Turns what was received into the command's own options, and gathers what the command would print."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from depotwise.cli.options import ProblemFile
from depotwise.formats.files.json_text import parse_json
from depotwise.formats.files.text import naming, read_text
from depotwise.formats.keywords import options_from
from depotwise.server.forms import PICKED, group_from
from depotwise.server.policy import Offers
from depotwise.server.refusals import RefusalError, refusal_for
from depotwise.server.uploads import Received, checked
from depotwise.server.work.sources import masked, picked, require_closed, require_closed_file
from depotwise_db.errors import storable
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Problem


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.said: dict[str, Any] = {"warnings": [], "reading": []}

    def emit(self, record: logging.LogRecord) -> None:
        text = storable(record.getMessage()).removeprefix("warning: ")
        self.said["warnings" if record.levelno >= logging.WARNING else "reading"].append(text)


@contextmanager
def listening() -> Iterator[dict[str, Any]]:
    """Yield members for the reply, which get the warnings and notes. A refusal of the input has them too."""
    log, listener = logging.getLogger("depotwise"), _Listener()
    log.setLevel(logging.INFO)
    log.addHandler(listener)
    try:
        yield listener.said
    except (InputError, InfeasibleError) as error:
        refusal = refusal_for(error)
        raise RefusalError(refusal.status, refusal.detail, (refusal.members or {}) | listener.said) from None
    finally:
        log.removeHandler(listener)


def opened(received: Received, body: type[BaseModel], offers: Offers) -> tuple[ProblemFile, dict[str, Any]]:
    """The problem's file with its options, and all the values of the form or of the JSON body."""
    if received.body is None:
        values = received.values
        source = group_from(ProblemFile, values | picked(values, offers))
        if source.file is not None:
            require_closed_file(source.file, options_from(source.keywords()).encoding)
        return source, values
    with naming(received.body):
        document = parse_json(read_text(received.body))
    values = checked(body, document)
    problem, path = values.pop("problem"), received.body.with_name("problem")
    options = PICKED.keys() & ProblemFile.__annotations__.keys()
    with naming(path):
        chosen: dict[str, Any] = picked({name: problem.pop(name, None) for name in options}, offers)
        require_closed(problem)
    path.write_text(json.dumps(problem))
    return ProblemFile(path, **chosen), values


def without_paths(problem: Problem, received: Received, offers: Offers) -> Problem:
    """Skipped rows name their file. With its folder, a repeated request would have another problem."""
    if not problem.skipped_rows:
        return problem
    return replace(problem, skipped_rows=masked(problem.skipped_rows, received.folder, offers))
