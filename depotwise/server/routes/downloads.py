"""Results as files of any size."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args

from anyio import to_thread
from starlette.responses import StreamingResponse

from depotwise.server.service import Parts
from depotwise_db import UnknownJobError

JobFormat = Literal["json", "html", "xlsx", "csv", "parquet", "geojson", "png", "svg", "sol"]
ReportFormat = Literal["json", "html", "xlsx"]

_MEDIA_TYPES = {
    "json": "application/json",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "geojson": "application/geo+json",
    "png": "image/png",
    "svg": "image/svg+xml",
    "sol": "text/plain",
}
_MANY_CUSTOMERS = 20_000


def described(formats: Any) -> dict[str, Any]:
    """The arguments of a route that replies with a file in one of these formats."""
    content: dict[str, Any] = {_MEDIA_TYPES[name]: {} for name in get_args(formats)}
    reply = {"description": "The file, as the command writes it.", "content": content}
    return {"response_class": StreamingResponse, "responses": {200: reply}}


async def download(
    service: Parts, path: Path, jobs: Sequence[int], write: Callable[..., None], *arguments: Any
) -> StreamingResponse:
    """Have `write` make the file from the solutions of these jobs, and stream it."""
    is_large = await to_thread.run_sync(_customers, service, jobs) > _MANY_CUSTOMERS
    await service.pool.run(write, path.parent, path, *arguments, is_large=is_large)
    headers = {
        "Content-Length": str(path.stat().st_size),
        "Content-Disposition": f'attachment; filename="{path.name}"',
    }
    return StreamingResponse(_blocks(path), headers=headers, media_type=_MEDIA_TYPES[path.suffix[1:]])


def _customers(service: Parts, jobs: Iterable[int]) -> int:
    count = 0
    for job_id in jobs:
        with suppress(UnknownJobError):
            count += service.backend.store.status(job_id).customers
    return count


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, 2**20), b"")
