"""Recognises the text formats of the benchmark sets from the start of a file."""

import re
from collections.abc import Callable

from depotwise.formats.benchmarks import cordeau, geom, prodhon, solomon, vrplib
from depotwise.formats.benchmarks.tsplib import is_tsplib, split_entries
from depotwise.formats.options import Options
from depotwise_solver.model.problem import Problem
from depotwise_solver.validation import Locate

Parser = Callable[[str, str, Options], tuple[Problem, Locate]]
"""From a file's text and its name."""

_SECTION = re.compile(r"^\s*\w+_SECTION\s*:?\s*$", re.IGNORECASE | re.MULTILINE)


def benchmark_parser(head: str, has_table_header: bool) -> Parser | None:
    """Return the parser for a file that starts with `head`, or None if it is in no benchmark format.

    A file with a table's header counts as TSPLIB only if it has a section too: a table may have `Name: ...`
    above it, and a TSPLIB comment may read like a header.
    """
    if solomon.is_solomon(head):
        return solomon.parse
    if has_table_header and not _SECTION.search(head):
        return None
    if is_tsplib(head):
        return _parse_tsplib
    if re.match(r"[0-9]+([^\S\n]+[-+]?[\d.]+){3}[^\S\n]*\n", head):
        return cordeau.parse
    if re.match(r"[-+]?[\d.]+[^\S\n]*(\n|\Z)", head):
        return prodhon.parse
    return None


def _parse_tsplib(text: str, name: str, options: Options) -> tuple[Problem, Locate]:
    entries = split_entries(text)
    return (geom.parse if geom.is_geom(entries) else vrplib.parse)(entries, name, options)
