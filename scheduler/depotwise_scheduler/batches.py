"""Packs a round's tasks into batches, so that the first can run while the rest are being cut."""

import time
from collections.abc import Collection, Iterable, Iterator

from depotwise_solver.packing import pack
from depotwise_solver.plans.protocol import Task

_BATCH_BYTES = 8 * 2**20
_BATCH_SECONDS = 0.05


def packed_batches(
    tasks: Iterable[tuple[int, Task]], first_size: int, stored: Collection[int] = ()
) -> Iterator[dict[int, bytes]]:
    """Yield payloads by position, without those already stored. Each batch may be four times the last."""
    batch: dict[int, bytes] = {}
    limit, size, begun = first_size, 0, time.monotonic()
    for position, task in tasks:
        if position in stored:
            continue
        batch[position] = pack(task)
        size += len(batch[position])
        if len(batch) >= limit or size >= _BATCH_BYTES or time.monotonic() - begun >= _BATCH_SECONDS:
            yield batch
            batch, limit, size, begun = {}, 4 * len(batch), 0, time.monotonic()
    if batch:
        yield batch
