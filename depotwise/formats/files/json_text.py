"""Parses JSON against a model, with errors that name the place."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, PlainValidator, ValidationError

from depotwise.formats.files import limits
from depotwise.formats.report import Report, listed, warn
from depotwise_solver.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

_NO_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_BLOCK_CHARACTERS = 2**20
_COMMENT = r"//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
_GAP = rf"(?>\s++|{_COMMENT})*+"
_START = re.compile(rf'{_GAP}(\{{|\[{_GAP}([-\d\[\]{{"]|\Z))')
_LENIENCY = re.compile(rf'("(?:[^"\\\n]++|\\.)*+"?|[\[{{,]\s*+,)|{_COMMENT}|,(?={_GAP}[\]}}])')
"""What is to be kept, in group 1, or else a comment or a last comma."""
_OBJECT_LINES = re.compile(r"\s*+\{.*\}[^\S\n]*+\n\s*+\{")
_REMARK_KEY = re.compile(r"_?(comment|note|remark|description|source|author|name)s?", re.IGNORECASE)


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
    """A CSV header may start with a bracket too, as `[id],[lat]` does."""
    return _START.match(opening) is not None


def parse_json(text: str) -> Any:
    """Also takes comments, a comma after the last item, and a list written as one object to a line."""
    try:
        try:
            return _loads(text)
        except json.JSONDecodeError:
            text = _LENIENCY.sub(lambda found: found[1] or re.sub(".", " ", found[0]), text)
        if _OBJECT_LINES.match(text):
            return _loads("[" + re.sub(r"\}(?=\s*\n\s*\{)", "},", text) + "]")
        return _loads(text)
    except json.JSONDecodeError as error:
        ends_early = not error.doc[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = "truncated" if ends_early else "malformed"
        raise InputError(
            f"line {error.lineno}, column {error.colno}: the JSON is {cause}: {error.msg}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def _loads(text: str) -> Any:
    _require_shallow(text)
    return json.loads(text, object_pairs_hook=_without_repeats)


def conform(document: Any, model: type[Model]) -> Model:
    """An unknown key that holds a remark is warned of. Any other fault is refused."""
    try:
        return model.model_validate(document)
    except ValidationError as errors:
        faults = errors.errors(include_url=False)
    if not (serious := [fault for fault in faults if not _is_remark(fault)]):
        warn(f"these JSON keys are not used: {listed([json_path(fault['loc']) for fault in faults], 5)}")
        return model.model_validate(document, extra="ignore")
    report = Report()
    report.refuse("", np.ones(len(serious), bool), lambda index: _explain(serious[index]))
    raise InputError(report.faults())


def _is_remark(error: Any) -> bool:
    """Text with a digit may be a limit, a time or money, unless its key says otherwise."""
    if error["type"] != "extra_forbidden" or not isinstance(error["input"], str):
        return False
    return bool(_REMARK_KEY.fullmatch(error["loc"][-1])) or not re.search(r"\d", error["input"])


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
