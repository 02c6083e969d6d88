"""Reads the files of a job or a study, and queues it."""

import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

from depotwise.cli.options import JobOptions, ProblemFile
from depotwise.formats import read_start
from depotwise.formats.files.text import naming, read_text
from depotwise.formats.keywords import options_from
from depotwise.server.forms import CHANGEABLE, JobBody, group_from
from depotwise.server.refusals import invalid, public
from depotwise.server.uploads import Received
from depotwise.server.work.backend import Backend
from depotwise.server.work.reading import listening, opened, without_paths
from depotwise.server.work.sources import confined, masked, require_closed_file
from depotwise.studies.outline import outline_of
from depotwise.studies.reading import study_from
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem, has_parts


def submit_job(backend: Backend, received: Received) -> dict[str, Any]:
    with listening() as said:
        source, values = opened(received, JobBody, backend.offers)
        settings = values.get("settings") or group_from(JobOptions, values).settings()
        if (values.get("instance") is None) == (source.file is None):
            raise invalid([("file", "send either a file, or the id of a stored problem as `instance`")])
        backend.require_room(values["key"])
        if values.get("instance") is None:
            problem = without_paths(source.read(), received, backend.offers)
        else:
            problem = _changed(backend.instance(values["instance"]), source)
        start = values.get("start_from")
        if isinstance(start, Path):
            start = read_start(start, problem, **source.table_keywords())
        elif start is not None:
            start = backend.job(start).result()
        queueing = {name: values[name] for name in ("name", "priority", "key")}
        job = backend.submit(problem, settings, start=start, **queueing)
    return vars(public(job.status())) | said


def submit_study(backend: Backend, received: Received) -> dict[str, Any]:
    values, offers = received.values, backend.offers
    with listening() as said, naming(path := values["study"]):
        settings = group_from(JobOptions, values).settings()
        backend.require_room()
        document = confined(_toml(path), values["files"], offers)
        options = [scenario.options for scenario in outline_of(document).scenarios]
        for file, encoding in {(each["file"], each.get("encoding")) for each in options}:
            require_closed_file(Path(file), options_from({"encoding": encoding}).encoding)
        study = study_from(document, received.folder / "empty", path.stem, settings).submission
        study = replace(
            study,
            priority=values["priority"],
            scenarios=masked(study.scenarios, received.folder, offers),
            problems={at: without_paths(each, received, offers) for at, each in study.problems.items()},
        )
    return vars(backend.study(backend.store.studies.submit(study)).status()) | said


def _changed(problem: Problem, source: ProblemFile) -> Problem:
    """A stored problem, with some figures replaced."""
    plain = vars(ProblemFile(source.file, column=source.column, encoding=source.encoding))
    changes = {name: value for name, value in vars(source).items() if value != plain[name]}
    barred = {"capacity", "demand_factor"} if has_parts(problem) else set()
    if refused := [name for name in changes if name not in CHANGEABLE or name in barred]:
        raise invalid([(name, "this cannot change in a stored problem; send its file") for name in refused])
    return options_from(changes).applied_to(problem) if changes else problem


def _toml(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not TOML: {error}") from None
    except RecursionError:
        raise InputError("the TOML is nested too deeply") from None
    return document
