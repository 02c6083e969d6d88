"""A scenario's options: the keywords of `read`, whichever those are, and two of a study's own."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from depotwise.formats.keywords import Keywords
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import STATUSES

_KEYWORD_OF = {"column": "columns"}
"""Where the command's option, which the file follows, has another name than the keyword."""
_OWN = {"file": Any, "depot_count": int, "status": Mapping[str, str]}
_STANDS_FOR = {"depot_count": {"min_depots", "max_depots"}, "vehicles": {"capacity"}}
"""A scenario that gives one side of such a pair drops the other from the shared options."""
_EXAMPLES = {
    "a whole number": 1,
    "a number": 1.5,
    "true or false": True,
    "text in quotes": "",
    'a list, such as ["A", "B"]': ["A"],
    "a list of numbers": [1.5],
    'a table, such as { a = "b" }': {"a": "b"},
}


@cache
def _hints() -> dict[str, Any]:
    option_of = {keyword: option for option, keyword in _KEYWORD_OF.items()}
    return {option_of.get(name, name): hint for name, hint in get_type_hints(Keywords).items()} | _OWN


def option_names() -> list[str]:
    return list(_hints())


def is_numeric(name: str) -> bool:
    return _takes(name, 1)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the first of them."""
    by_folded = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(word.casefold(), by_folded, 1):
        return f"did you mean {by_folded[near[0]]!r}?"
    names = list(by_folded.values())
    return f"choose from {', '.join(names[:60])}{', ...' * (len(names) > 60)}"


def checked(name: str, value: Any) -> Any:
    """Return an option's value as `read` takes it, or raise `InputError`."""
    if isinstance(value, str) and not _takes(name, value):
        # A list may be written as on the command line.
        words = [word.strip() for word in value.split(",") if word.strip()]
        if _takes(name, words):
            return words
        with suppress(ValueError):
            if _takes(name, numbers := list(map(float, words))):
                return numbers
    if not _takes(name, value):
        kinds = [kind for kind, example in _EXAMPLES.items() if _takes(name, example)]
        wanted = " or ".join(kinds[1:] if "a number" in kinds else kinds)
        raise InputError(f"it takes {wanted}, not {value!r}")
    if _hints()[name] is Any and (not value.strip() or min(value) < " "):
        raise InputError(f"it takes a file's path, with / between its folders, not {value!r}")
    if name == "depot_count" and value < 1:
        raise InputError(f"it takes a whole number of at least 1, not {value}")
    if name == "status":
        for site, status in value.items():
            if status not in STATUSES:
                raise InputError(f"there is no status {status!r}, for {site}; {suggestion(status, STATUSES)}")
    return value


def laid_over(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's options replace the shared ones, but its tables add to theirs."""
    replaced = set[str]()
    for name, others in _STANDS_FOR.items():
        if name in own and (clash := others & own.keys()):
            raise InputError(f"give {name} or {min(clash)}, not both")
        replaced |= others if name in own else {name} if others & own.keys() else set()
    options = {name: value for name, value in shared.items() if name not in replaced}
    for name, value in own.items():
        options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
    return options


def keywords_of(options: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The arguments of `read`, with `file` and `status` among them."""
    keywords = {_KEYWORD_OF.get(name, name): value for name, value in options.items()}
    if (count := keywords.pop("depot_count", None)) is not None:
        keywords |= {"min_depots": count, "max_depots": count}
    return keywords | {name: folder / options[name] for name in files_in(options)}


def files_in(options: Mapping[str, Any]) -> Sequence[str]:
    """The options that name files. Their keywords take anything, as a data frame may stand for a file."""
    return [
        name
        for name, value in options.items()
        if (_hints()[name] is Any and "://" not in value) or (name == "profile" and value.endswith(".lua"))
    ]


def _takes(name: str, value: Any) -> bool:
    if _hints()[name] is Any:
        return isinstance(value, str)
    try:
        _adapter(name).validate_python(value, strict=True)
    except ValidationError:
        return False
    return True


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(_hints()[name], config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))
