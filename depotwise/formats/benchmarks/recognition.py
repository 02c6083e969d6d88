"""Recognises the text formats of the benchmark sets from the start of a file."""

import re
from collections.abc import Callable
from itertools import islice, takewhile

from depotwise.formats.benchmarks import akca, cordeau, duhamel, geom, prodhon, solomon, vrplib
from depotwise.formats.benchmarks.notation import with_plain_numbers, without_comments
from depotwise.formats.benchmarks.tsplib import is_tsplib, split_entries
from depotwise.formats.fields import split_lines
from depotwise.formats.options import Options
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.validation import Locate

Parser = Callable[[str, str, Options], tuple[Problem, Locate]]
"""From a file's text and its name."""

_SECTION = re.compile(r"^\s*\w+_SECTION\s*:?\s*$", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(\d+(,\d{3})*\.?\d*|\d*[.,]\d+)([eE][-+]?\d+)?")
_UNSUPPORTED: dict[tuple[int, ...], str] = {
    (8, 4): "a two-echelon LRP in Contardo's format, but Depotwise does not model satellites",
    (3, 9): "a problem in Li and Lim's format, but Depotwise does not model pickups",
    (4, 4): "a table without a header, as in Barreto's own format; add a first line such as `id x y demand`",
}
"""By how many numbers are on the first two lines."""


def benchmark_parser(head: str, has_table_header: bool) -> Parser | None:
    """Return the parser for a file that starts with `head`, or None if it is in no benchmark format.

    A file with a table's header counts as TSPLIB only if it has a section too: a table may have `Name: ...`
    above it, and a TSPLIB comment may read like a header.
    """
    parse = _parser(without_comments(head).lstrip(), has_table_header)
    return parse and (lambda text, *rest: parse(with_plain_numbers(without_comments(text)), *rest))


def _parser(head: str, has_table_header: bool) -> Parser | None:
    if solomon.is_solomon(head):
        return solomon.parse
    if duhamel.is_duhamel(head):
        return duhamel.parse
    if has_table_header and not _SECTION.search(head):
        return None
    if is_tsplib(head):
        return _parse_tsplib
    rows = (line.fields for line in islice(split_lines(head), 2))
    widths = tuple(map(len, takewhile(lambda row: all(map(_NUMBER.fullmatch, row)), rows)))
    if widths in _UNSUPPORTED:
        raise InputError(f"this looks like {_UNSUPPORTED[widths]}")
    if widths == (5, 3):
        return akca.parse
    if widths[:1] == (4,) and re.match(r"[0-9]+\s", head):
        return cordeau.parse
    return prodhon.parse if widths[:1] == (1,) and "," not in head.split()[0] else None


def _parse_tsplib(text: str, name: str, options: Options) -> tuple[Problem, Locate]:
    entries = split_entries(text)
    return (geom.parse if geom.is_geom(entries) else vrplib.parse)(entries, name, options)
