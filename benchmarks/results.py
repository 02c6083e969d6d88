"""The results file: a line of JSON for each run."""

import json
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

Record = dict[str, Any]

K = TypeVar("K", bound=Hashable)


def read_results(results: Path | None) -> Iterator[Record]:
    for line in results.read_text().splitlines() if results and results.exists() else []:
        # A run that was cut off may have left half a line.
        with suppress(json.JSONDecodeError):
            yield json.loads(line)


def append_result(run: Record, results: Path | None) -> None:
    if results is None:
        return
    is_cut = results.exists() and results.read_bytes()[-1:] not in (b"", b"\n")
    results.parent.mkdir(parents=True, exist_ok=True)
    with results.open("a") as file:
        file.write("\n" * is_cut + json.dumps(run) + "\n")


def grouped(runs: Iterable[Record], key: Callable[[Record], K]) -> dict[K, list[Record]]:
    groups: dict[K, list[Record]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups
