"""Keeps a request to the files that it sent and the maps that are on offer, and keeps their paths from it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from depotwise.formats.files.json_text import is_json, parse_json
from depotwise.formats.files.source import PARQUET, ZIP, Source
from depotwise.formats.files.text import naming, opening_of, text_of
from depotwise.formats.report import silence
from depotwise.server.forms import PICKED, UPLOADED
from depotwise.server.policy import Offers
from depotwise.server.uploads import file_name
from depotwise_db import hide_password
from depotwise_solver.errors import InputError


def picked(values: Mapping[str, Any], offers: Offers) -> dict[str, str]:
    """What the operator offers under each name that the values pick."""
    found = {}
    for option in (option for option in PICKED if values.get(option) is not None):
        name, offered = values[option], offers[option]
        if not (isinstance(name, str) and name in offered):
            choices = f"choose from {', '.join(offered)}" if offered else "this server offers none"
            raise InputError(f"key {option}: this takes a name, and never a path or a URL; {choices}")
        found[option] = offered[name]
    return found


def require_closed(document: Any) -> None:
    """Refuse a JSON problem that names a file or a URL. A matrix or a table may stand in it as a list."""
    for key, value in document.items() if isinstance(document, dict) else ():
        if (key in PICKED and value is not None) or (key in UPLOADED and isinstance(value, str)):
            raise InputError(f".{key}: an upload cannot name a file or a URL; give {key} as an option")


def require_closed_file(path: Path, encoding: str | None) -> None:
    """The same for a file, which is decoded just as the reader will."""
    source = Source(path, encoding)
    with naming(source.name), silence():
        if not source.head.startswith((ZIP, PARQUET)):
            opening = opening_of(source).lstrip() or text_of(source).lstrip()
            if opening.startswith(("{", "/")) and is_json(opening):
                require_closed(parse_json(text_of(source)))


def confined(document: Mapping[str, Any], files: Sequence[Path], offers: Offers) -> dict[str, Any]:
    """A study whose every path is replaced by the upload of that name, and every name by its offer."""
    by_name = {path.name: path for path in files}
    if len(by_name) < len(set(files)):
        raise InputError("two different files have the same name; a study tells them apart by name alone")

    def upload(key: str, value: Any) -> str:
        if not isinstance(value, str) or "://" in value or file_name(value) not in by_name:
            raise InputError(f"key {key}: {value!r:.200} is none of the request's `files`; send it as one")
        return str(by_name[file_name(value)])

    def confine(table: Any) -> Any:
        if not isinstance(table, dict):
            return list(map(confine, table)) if isinstance(table, list) else table
        paths = {key: upload(key, value) for key, value in table.items() if key in UPLOADED}
        return table | paths | picked(table, offers)

    parts = {key: confine(document[key]) for key in ("options", "scenario") if key in document}
    return confine(document) | parts


def masked(value: Any, folder: Path, offers: Offers) -> Any:
    """The value, with a name wherever its text has the path of an upload or an offer's source."""
    own = re.compile(re.escape(str(folder)) + r"[/\\](\d+[/\\])?")
    names = {
        form: name
        for offered in offers.values()
        for name, source in offered.items()
        for form in (source, hide_password(source), source.rstrip("/"))
    }

    def mask(part: Any) -> Any:
        if type(part) is str:
            for source in sorted(names, key=len, reverse=True):
                part = part.replace(source, names[source])
            return own.sub("", part)
        if isinstance(part, dict):
            return {key: mask(inner) for key, inner in part.items()}
        if isinstance(part, list | tuple):
            return type(part)(map(mask, part))
        if is_dataclass(part) and not isinstance(part, type):
            return replace(part, **{each.name: mask(getattr(part, each.name)) for each in fields(part)})
        return part

    return mask(value)
