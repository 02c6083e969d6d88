"""Parses JSON against a model, with errors that name the place."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, PlainValidator, ValidationError

from depotwise.formats.files import limits
from depotwise.formats.report import Report
from depotwise_solver.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

_NO_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_BLOCK_CHARACTERS = 2**20


def _one_id(value: Any) -> int | str:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) not in (int, str):
        raise ValueError("an id must be a whole number or text")
    return value


JsonId = Annotated[int | str, PlainValidator(_one_id)]


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("this must be a number")
    return value


JsonNumber = Annotated[float, BeforeValidator(_not_a_flag)]


def is_json(opening: str) -> bool:
    """Whether the text starts like JSON, and not like a CSV header in brackets such as `[id],[lat]`."""
    return re.match(r'\s*(//.*\n\s*|/\*[^/]*/\s*)*+(\{|\[\s*([-\d\[\]{"]|\Z))', opening) is not None


def parse_json(text: str) -> Any:
    _require_shallow(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        ends_early = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = "truncated" if ends_early else "malformed"
        detail = error.msg
        if text.startswith(("//", "/*"), error.pos):
            detail = "JSON allows no comments"
        elif re.search(r",\s*[\]}]\Z", text[max(error.pos - 200, 0) : error.pos + 1]):
            detail = "JSON allows no comma after the last item"
        raise InputError(
            f"line {error.lineno}, column {error.colno}: the JSON is {cause}: {detail}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def conform(document: Any, model: type[Model]) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as errors:
        faults = errors.errors(include_url=False)
    report = Report()
    report.refuse("", np.ones(len(faults), bool), lambda index: _explain(faults[index]))
    raise InputError(report.faults())


def _explain(error: Any) -> str:
    causes = {
        "missing": "this is missing",
        "extra_forbidden": "this key has no meaning in the format",
        "model_type": "this must be an object",
    }
    message = error["msg"].removeprefix("Value error, ")
    cause = (
        causes.get(error["type"])
        or f"{message[0].lower()}{message[1:]}, not {json.dumps(error['input']):.40}"
    )
    return f"{json_path(error['loc'])}: {cause}"


def json_path(steps: Sequence[int | str]) -> str:
    """Write a place as `jq` does: `.customers[3].demand`."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps) or "the top level"


def _require_shallow(text: str) -> None:
    depth, quotes = 0, 0
    text = re.sub(r"\\.", "", text) if "\\" in text else text
    for start in range(0, len(text), _BLOCK_CHARACTERS):
        block = text[start : start + _BLOCK_CHARACTERS].encode(errors="replace")
        marks = np.frombuffer(b" " + block.translate(None, _NO_STRUCTURE), np.uint8)
        in_text = quotes + (marks == ord('"')).cumsum()
        steps = np.isin(marks, list(b"[{")).astype(int) - np.isin(marks, list(b"]}"))
        depths = depth + (steps * (in_text % 2 == 0)).cumsum()
        if depths.max() > limits.JSON_DEPTH:
            raise InputError(f"the JSON is nested too deeply: the limit is {limits.JSON_DEPTH} levels")
        depth, quotes = depths[-1], in_text[-1]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"a JSON object has the key {key!r} twice")
    return members
