"""Shows how a problem is understood, column by column, and checks routes against it."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from depotwise.cli.options import ProblemFile
from depotwise.cli.output.description import describe
from depotwise.formats import read_solution
from depotwise.formats.files.source import Source
from depotwise.formats.keywords import options_from
from depotwise.formats.options import Options
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.fields import find_fields
from depotwise.formats.planner.loading import load
from depotwise.formats.planner.vocabulary import CUSTOMERS, RULES, SITES, Vocabulary
from depotwise.formats.problems import read_reporting, recognise
from depotwise.formats.report import Report, silence
from depotwise.formats.tables.table import Table
from depotwise.server.forms import CheckBody
from depotwise.server.uploads import Received
from depotwise.server.work.backend import Backend
from depotwise.server.work.reading import listening, opened
from depotwise_solver.check import evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.figures import figure
from depotwise_solver.model.problem import Problem

_LONGEST_CELL = 60


def check(backend: Backend, received: Received) -> dict[str, Any]:
    with listening() as said:
        source, values = opened(received, CheckBody, backend.offers)
        routes, report = values.get("solution"), Report()
        options = options_from(source.keywords(), may_be_incomplete=routes is None)
        said["tables"] = _tables(source.file, options)
        try:
            problem = read_reporting(source.file, options, report)
        finally:
            report.log_notes()
        rows = (
            re.split(r" {2,}", line, maxsplit=1) for line in describe(problem, report.missing).split("\n")
        )
        summary = {row[0]: row[-1] for row in rows}
        solution = routes and _verdict(routes, problem, source)
    return said | {"summary": summary, "missing": report.missing, "solution": solution}


def _verdict(path: Path, problem: Problem, source: ProblemFile) -> dict[str, Any]:
    stated = read_solution(path, problem, **source.table_keywords())
    found = evaluate(problem, stated.routes, stated.route_names)
    faults = list(found.sentences)
    if stated.cost is not None and not stated.agrees_with(found.cost, problem.metric):
        faults.append(f"it states a cost of {figure(stated.cost)}, but its routes cost {figure(found.cost)}")
    return {"valid": not faults, "cost": found.cost if math.isfinite(found.cost) else None, "faults": faults}


def _tables(path: Path, options: Options) -> list[dict[str, Any]]:
    """As many as can be opened. The reading that follows reports why the others cannot."""
    found = []
    with suppress(InputError), silence():
        choices, sites = Choices(options.columns, options.use), None
        if recognise(Source(path, options.encoding), options)[0] is None:
            content = load(path, "customers", choices, CUSTOMERS, options)
            if (customers := content.pick(CUSTOMERS, choices, options.sheet)) is not None:
                found.append(_columns(customers, CUSTOMERS, choices))
            if options.depots is None:
                sites = content.pick(SITES, choices, options.depots_sheet, customers)
        if options.depots is not None:
            content = load(options.depots, "depots", choices, SITES, options)
            sites = content.pick(SITES, choices, options.depots_sheet)
        if sites is not None:
            found.append(_columns(sites, SITES, choices))
    return found


def _columns(table: Table, vocabulary: Vocabulary, choices: Choices) -> dict[str, Any]:
    headers: dict[str, str | None] = dict.fromkeys([*vocabulary.names, *RULES[vocabulary].names])
    with suppress(InputError):
        fields = find_fields(table, vocabulary, choices)
        table = fields.table
        headers |= {field: fields[field].header for field in fields.indexes}
    return {
        "subject": vocabulary.subject,
        "origin": table.origin,
        "headers": [column.header for column in table.columns],
        "first_row": [text[:_LONGEST_CELL] for text in table.texts(0)] if len(table) else [],
        "fields": headers,
    }
