"""The layout of a TSPLIB file (Reinelt, 1991): `KEYWORD : value` lines and sections, in any order."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from depotwise.formats.fields import Line, quoted, split_lines
from depotwise.formats.files.text import line_at
from depotwise_solver.errors import InputError

_KEYWORD_LINE = re.compile(
    r"""\n[^\S\n]* (?=[a-z]) (?:
        (?P<section> \w+_SECTION | EOF ) [^\S\n]* :? [^\S\n]* (?=\n|\Z)
      | (?P<keyword> [a-z_]+ (?=[^\S\n]*:)
          | (?:NAME|COMMENT|TYPE|DIMENSION|CAPACITY|VEHICLES|EDGE_WEIGHT_TYPE|EDGE_WEIGHT_FORMAT) (?=\s) )
        [^\S\n]* :? (?P<value>.*)
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_REMARKS = {
    *("COMMENT", "DISPLAY_DATA_TYPE", "AUTHOR", "SOURCE"),
    *("BEST_KNOWN", "OPTIMAL_VALUE", "OPTIMUM", "LOWER_BOUND", "UPPER_BOUND"),
}
_NOT_BLANK = re.compile(r"\S.*")
_BLOCK_CHARACTERS = 2**20


@dataclass(frozen=True)
class Entry:
    """A keyword with its value, or a section's name with its body."""

    name: str
    value: str
    line: int
    body: str

    def blocks(self) -> Iterator[tuple[int, str]]:
        """The body in pieces of whole lines, with their first line's number. Each starts with a line end."""
        start, line = 0, self.line
        while start < len(self.body):
            end = self.body.find("\n", start + _BLOCK_CHARACTERS)
            block = self.body[start : end if end >= 0 else None]
            yield line, block
            start, line = start + len(block), line + block.count("\n")

    def lines(self) -> Iterator[Line]:
        return (line for first, block in self.blocks() for line in split_lines(block, first))


def is_tsplib(text: str) -> bool:
    names = (match["section"] or match["keyword"] for match in _KEYWORD_LINE.finditer("\n" + text[:65_536]))
    return any(
        name in ("NAME", "DIMENSION", "EDGE_WEIGHT_TYPE") or name.endswith("_SECTION")
        for name in map(str.upper, names)
    )


def split_entries(text: str) -> dict[str, Entry]:
    """Return the entries by their names in capitals, without those that only describe the file."""
    entries: dict[str, Entry] = {}
    for entry in _entries("\n" + text):
        if "EOF" in entries:
            raise InputError(f"line {entry.line}: {entry.name} comes after EOF")
        if not entry.name.endswith("_SECTION") and (stray := _NOT_BLANK.search(entry.body)):
            line = entry.line + line_at(entry.body, stray.start()) - 1
            fault = "comes after EOF" if entry.name == "EOF" else "is no `KEYWORD : value`, and in no section"
            raise InputError(f"line {line}: {quoted(stray[0])} {fault}")
        if entry.name in entries:
            raise InputError(f"line {entry.line}: {entry.name} repeats line {entries[entry.name].line}")
        if entry.name not in _REMARKS:
            entries[entry.name] = entry
    return entries


def _entries(text: str) -> Iterator[Entry]:
    matches = list(_KEYWORD_LINE.finditer(text))
    preamble = text[: matches[0].start()]
    yield Entry("COMMENT", "", 0, preamble)
    line = preamble.count("\n") + 1
    for match, following in pairwise([*matches, None]):
        assert match is not None
        body = text[match.end() : following.start() if following else None]
        yield Entry(
            (match["section"] or match["keyword"]).upper(), (match["value"] or "").strip(), line, body
        )
        line += body.count("\n") + 1
