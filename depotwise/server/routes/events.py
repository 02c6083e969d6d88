"""Progress as server-sent events. Each stream polls the database, so any server can carry it on."""

import json
import time
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Any

from anyio import sleep, to_thread
from fastapi import Depends
from pydantic_core import to_json
from starlette.responses import StreamingResponse

from depotwise.server.refusals import refusal_for
from depotwise.server.service import Parts, Service
from depotwise_db import JobProgress, JobStatus, StudyStatus
from depotwise_solver.errors import DepotwiseError

MEDIA_TYPE = "text/event-stream"
DESCRIBED: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"description": "Events, up to the last status.", "content": {MEDIA_TYPE: {}}}},
}

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0
_POLLS_A_SECOND = 100
"""For all streams together."""
_SECONDS_OF_SILENCE = 10


async def _seat(service: Service) -> AsyncIterator[Parts]:
    with service.streams.one_of(service.policy.limits.streams):
        yield service


Seated = Annotated[Parts, Depends(_seat)]


async def stream(
    service: Parts,
    read_status: Callable[[], JobStatus | StudyStatus],
    read_progress: Callable[[], Sequence[JobProgress]] = tuple,
    last_round: int = -1,
) -> StreamingResponse:
    """An error before the first event is an ordinary refusal. A later one is the last event."""
    status = await to_thread.run_sync(read_status)

    async def events() -> AsyncIterator[bytes]:
        nonlocal status, last_round
        began = sent_at = time.monotonic()
        sent = None
        try:
            while not service.stopping.is_set():
                if status != sent or time.monotonic() - sent_at > _SECONDS_OF_SILENCE:
                    for row in await to_thread.run_sync(read_progress):
                        if row.round > last_round:
                            last_round = row.round
                            yield b"event: progress\nid: %d\ndata: %s\n\n" % (row.round, to_json(row))
                    sent, sent_at = status, time.monotonic()
                    yield b"event: status\ndata: %s\n\n" % to_json(status)
                if status.state.ended:
                    return
                pause = min(max((time.monotonic() - began) / 20, _SHORTEST_PAUSE), _LONGEST_PAUSE)
                await sleep(max(pause, service.streams.taken / _POLLS_A_SECOND))
                status = await to_thread.run_sync(read_status)
        except DepotwiseError as error:
            yield f"event: error\ndata: {json.dumps(refusal_for(error).body())}\n\n".encode()

    # The header keeps nginx from holding events back.
    return StreamingResponse(events(), headers={"X-Accel-Buffering": "no"}, media_type=MEDIA_TYPE)
