"""Recognises a problem file's format from its content, and reads it."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from depotwise.formats.benchmarks import schneider
from depotwise.formats.benchmarks.recognition import benchmark_parser
from depotwise.formats.fields import quoted, split_lines
from depotwise.formats.files import limits
from depotwise.formats.files.json_text import is_json, parse_json
from depotwise.formats.files.source import PARQUET, ZIP, Source
from depotwise.formats.files.text import naming, opening_of, text_of
from depotwise.formats.keywords import Keywords, options_from
from depotwise.formats.options import Options
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.vocabulary import CUSTOMERS, place_score
from depotwise.formats.report import Report
from depotwise.formats.tables.pasted import is_spaced
from depotwise.formats.tables.separators import find_separator
from depotwise.formats.unused.money import warn_of_free_depots
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.validation import Locate, validate

_READABLE = (
    "Depotwise reads CSV, TSV, XLSX, Parquet, GeoJSON and JSON, "
    "and TSPLIB GEOM, VRPLIB, Cordeau, Solomon, Prodhon, Schneider, Akca and Duhamel files"
)
_OTHER_FORMATS = {r"Route\s*#\d+": "a CVRPLIB solution", r"<": "an XML or HTML document"}
_HEAD_CHARACTERS = 4_096

_Benchmark = Callable[[str, Options], tuple[Problem, Locate]]
_Change = Callable[[Problem], Problem]


def read(path: Any, **keywords: Unpack[Keywords]) -> Problem:
    """Read and validate a problem from a file of any format, or from a data frame of customers.

    The keywords are the command's problem options, as in
    `read("customers.xlsx", depots="sites.csv", capacity=1200)`. The logger `depotwise` is told which columns
    were used, and warns of what looks odd.

    Raises:
        InputError: the input or an option is malformed, or the option has no meaning for the format.
        InfeasibleError: the problem provably has no solution.
    """
    report = Report()
    try:
        return read_reporting(path, options_from(keywords), report)
    finally:
        report.log_notes()


def read_reporting(
    given: Any, options: Options, report: Report, change: _Change = lambda problem: problem
) -> Problem:
    """`change` is made to the problem after the options, and before it is validated."""
    if not isinstance(given, str | os.PathLike):
        return _read_planners(given, None, "", options, report, change)
    source = Source(given, options.encoding)
    name = Path(source.path.name.removesuffix(".gz")).stem
    with naming(source.name):
        benchmark, document = recognise(source, options)
    if benchmark is None:
        return _read_planners(source, document, name, options, report, change)
    with naming(source.name):
        options.refuse_those_of_tables()
        problem, locate = benchmark(name, options)
    del benchmark, document
    if options.has_tables:
        from depotwise.formats.planner.assembly import with_listed_tables

        problem, locate = with_listed_tables(problem, locate, options, report)
    with naming(source.name):
        problem = change(options.applied_to(problem))
        validate(problem, options.locating(problem, locate))
    origin = os.fspath(options.depots) if isinstance(options.depots, str | os.PathLike) else source.name
    warn_of_free_depots(problem.depots, origin, "opening costs", options)
    return problem


def _read_planners(
    given: Any, document: Any, name: str, options: Options, report: Report, change: _Change
) -> Problem:
    # Arrow is slow to load, and benchmark files do without it.
    from depotwise.formats.planner.assembly import assemble
    from depotwise.formats.planner.loading import json_content, load

    if document is None:
        content = load(given, "customers", Choices(options.columns), CUSTOMERS, options)
    else:
        content = json_content(document, given.name)
    problem, locate = assemble(content, name, options, report)
    problem = change(problem)
    validate(problem, locate)
    return problem


def recognise(source: Source, options: Options) -> tuple[_Benchmark | None, Any]:
    """Return the parser of a benchmark file, or else the document if the file is JSON."""
    if source.head.startswith((ZIP, PARQUET)):
        return None, None
    opening = opening_of(source)
    if not opening.strip():
        opening = text_of(source, limits.ROWS)
    head = opening.lstrip()[:_HEAD_CHARACTERS]
    if is_json(head):
        document = parse_json(text_of(source))
        return partial(schneider.parse, document) if schneider.is_schneider(document) else None, document
    choices = Choices(options.columns)

    def score(row: Sequence[str]) -> int:
        return place_score(row) + choices.score(row)

    separator, known = find_separator(opening.lstrip(), score)
    has_spaced_header = is_spaced(opening, score)
    if parse := benchmark_parser(head, has_table_header=known >= 2 or has_spaced_header):
        return partial(parse, text_of(source)), None
    for pattern, kind in _OTHER_FORMATS.items():
        if re.match(pattern, head):
            raise InputError(f"this looks like {kind}, but {_READABLE}")
    if head.count(separator) > 1 or place_score(head.split("\n")[:1]) or has_spaced_header:
        return None, None
    line, fields = next(split_lines(opening))
    raise InputError(f"line {line}: no known format starts with {quoted(' '.join(fields))}; {_READABLE}")
