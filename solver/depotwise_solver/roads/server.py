"""An OSRM server that the user runs, asked over HTTP."""

import http.client
import json
import random
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlsplit

from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.roads.engine import Engine, Job, Result, TooLargeError
from depotwise_solver.roads.network import Roads, RoadsError

IN_FLIGHT = 4
"""The most requests of one process that wait for an answer."""
PAUSES = 0.2, 0.5, 1, 2, 4, 8
"""About the seconds before each further try."""
_TIMEOUT, _LONGEST_PAUSE = 60, 30
_SIDES = 800, 400, 200, 100, 50, 25, 10, 5, 2
"""A server does not tell its limit, so each refusal leads to the next of these. OSRM's default is 100."""
_TOO_LONG, _PASSING = (413, 414, 431), (408, 429, 500, 502, 503, 504)
_PROFILES = {"car": "driving", "bicycle": "cycling", "foot": "walking"}
_LOOPBACK = "localhost", "127.0.0.1", "::1"
_ANSWERS = {"table": "distances", "route": "routes", "nearest": "waypoints"}


def roads_at(url: str, profile: str) -> Roads:
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound or parts.query or parts.fragment or not (url.isascii() and url.split() == [url]):
        raise InputError("the URL of an OSRM server must be such as http://localhost:5000")
    if parts.username is not None:
        raise InputError("the URL of an OSRM server is stored with the job, so it may hold no password")
    if profile not in _PROFILES:
        raise InputError(f"a server has its own profile, so --profile must be one of {', '.join(_PROFILES)}")
    return Roads(parts.netloc, profile, url=url.rstrip("/"))


class ServerEngine(Engine):
    side = _SIDES[0]

    def __init__(self, roads: Roads) -> None:
        super().__init__(roads.anchor)
        self._roads, self._turns = roads, threading.Semaphore(IN_FLIGHT)
        is_near = urlsplit(roads.url).hostname in _LOOPBACK
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if is_near else None))

    def _each(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        with ThreadPoolExecutor(IN_FLIGHT) as pool:
            yield from pool.map(work, jobs)

    def _ask(self, service: str, coordinates: Floats, options: dict[str, Any]) -> Any:
        places = ";".join(f"{east:.6f},{north:.6f}" for east, north in coordinates.tolist())
        query = "".join(f"&{name}={_spelled(name, value)}" for name, value in options.items())
        path = f"{service}/v1/{_PROFILES[self._roads.profile]}/{places}?generate_hints=false{query}"
        sides = [len(options[name]) for name in ("sources", "destinations") if name in options]
        size = max(sides, default=len(coordinates))
        status, reply = self._with_retries(f"{self._roads.url}/{path}", size)
        if reply.get("code") == "Ok" and _ANSWERS[service] in reply:
            return reply
        # OSRM answers a line that is too long for it with a bare 400.
        if reply.get("code") == "TooBig" or status in _TOO_LONG or (status == 400 and not reply):
            self._lower_side(size)
        said = (
            f"{reply['code']}: {reply.get('message', f'no {_ANSWERS[service]}')}" if "code" in reply else ""
        )
        raise self._failure(f"answered {said or f'HTTP {status}, and not as OSRM does; check the URL'}")

    def _lower_side(self, refused: int) -> None:
        for side in _SIDES:
            if side < refused:
                self.side = min(self.side, side)
                raise TooLargeError

    def _with_retries(self, url: str, size: int) -> tuple[int, dict[str, Any]]:
        for pause in (*PAUSES, None):
            asked = ""
            try:
                with self._turns:
                    status, asked, body = self._get(url)
                if status not in _PASSING:
                    return status, _parsed(body)
                cause = f"HTTP {status}"
            except (OSError, http.client.HTTPException) as error:
                reason = getattr(error, "reason", error)
                cause = str(reason) or type(reason).__name__
                # A server may hang up on a long line before it has read it.
                if isinstance(reason, ConnectionResetError | BrokenPipeError) and size > 100:
                    self._lower_side(size)
            if pause is not None:
                wanted = min(int(asked), _LONGEST_PAUSE) if asked.isdecimal() else 0
                time.sleep(max(pause * random.uniform(0.75, 1.25), wanted))
        raise self._failure(f"gave no answer in {len(PAUSES) + 1} tries: {cause}")

    def _get(self, url: str) -> tuple[int, str, bytes]:
        try:
            response = self._opener.open(url, timeout=_TIMEOUT)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return response.status, response.headers.get("Retry-After", ""), response.read()

    def _failure(self, what: str) -> RoadsError:
        return RoadsError(f"the OSRM server at {self._roads.name} {what}")


def _spelled(name: str, value: Any) -> str:
    if isinstance(value, list):
        return ("," if name == "annotations" else ";").join(map(str, value))
    return str(value).lower()


def _parsed(body: bytes) -> dict[str, Any]:
    try:
        reply = json.loads(body)
    except ValueError:
        return {}
    return reply if isinstance(reply, dict) else {}
