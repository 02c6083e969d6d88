"""Streams a request's body to a folder of its own."""

import filecmp
import re
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

from anyio import open_file, to_thread
from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request

from depotwise.server.refusals import RefusalError, invalid, invalid_fields

_LARGE_BYTES = 2 * 2**20
_MOST_FILES, _MOST_FIELDS = 250, 1_000
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Received:
    """A form's checked values, with a path for each file; or else the file that holds a JSON body."""

    folder: Path
    values: dict[str, Any]
    body: Path | None = None

    @property
    def is_large(self) -> bool:
        return sum(path.stat().st_size for path in self.folder.glob("*/*")) > _LARGE_BYTES


async def receive(request: Request, folder: Path, form: type[BaseModel], takes_json: bool = True) -> Received:
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    encoding = request.headers.get("content-encoding", "identity").lower()
    if kind == "application/json" and takes_json and encoding in ("identity", "gzip"):
        async with await open_file(body := _new_path(folder, "body"), "wb") as file:
            async for block in request.stream():
                await file.write(block)
        return Received(folder, {}, body)
    if kind != "multipart/form-data" or encoding != "identity":
        also = ", or application/json, which may be gzipped" * takes_json
        raise RefusalError(415, f"send the body as multipart/form-data{also}")
    async with request.form(max_files=_MOST_FILES, max_fields=_MOST_FIELDS) as parts:
        return Received(folder, checked(form, await to_thread.run_sync(_values, parts, folder, form)))


def checked(model: type[BaseModel], values: Any) -> dict[str, Any]:
    try:
        return dict(model.model_validate(values))
    except ValidationError as error:
        raise invalid_fields(error.errors()) from None


def file_name(given: str) -> str:
    """The last part of a path from any system, as a name that is safe to create."""
    name = re.sub(r"[\0-\x1f\x7f:]", "_", re.split(r"[/\\]", given)[-1]).encode(errors="replace")
    return name[-_LONGEST_NAME:].decode(errors="ignore").strip().rstrip(".") or "upload"


def _values(parts: FormData, folder: Path, form: type[BaseModel]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, part in parts.multi_items():
        name, value = key.replace("-", "_"), part if isinstance(part, str) else _saved(part, folder)
        if name in form.model_fields and _is_list(form.model_fields[name].annotation):
            values.setdefault(name, []).append(value)
        elif name in values:
            raise invalid([(key, "this is given twice")])
        else:
            values[name] = value
    return values


def _is_list(hint: Any) -> bool:
    kinds: Iterable[Any] = (hint, *get_args(hint))
    return any(get_origin(kind) is list for kind in kinds)


def _saved(part: UploadFile, folder: Path) -> Path:
    """A workbook that is sent for two options is one file, as it is for the command."""
    path = _new_path(folder, file_name(part.filename or ""))
    with path.open("wb") as file:
        shutil.copyfileobj(part.file, file, 2**20)
    namesakes = (other for other in folder.glob("*/*") if other.name == path.name and other != path)
    if twin := next((other for other in namesakes if filecmp.cmp(other, path, shallow=False)), None):
        path.unlink()
    return twin or path


def _new_path(folder: Path, name: str) -> Path:
    """Each file has a folder to itself, so that it keeps its name and finds no other beside it."""
    own = folder / str(len(list(folder.iterdir())))
    own.mkdir()
    return own / name
