"""Measure the HTTP server against its targets, on stacks of its own.

    cd benchmarks && python -m cluster.http_load world.tsp

FILE is the large problem; `depotwise generate --customers 1904711 -o FILE` makes one of the target's size.
"""

import http.client
import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
from script import count, parser_for, run_script

from depotwise.embedded import Servers
from depotwise.endpoints import BROKER_VARIABLE, DATABASE_VARIABLE, HOME_VARIABLE
from depotwise.server.policy import TOKEN_VARIABLE

_CLIENTS = 20
_RATE = 200
_SMALL_EFFORT = 0.1


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--seconds", type=count, default=20, help="of status requests")
    parser.add_argument("--submissions", type=count, default=1000)
    arguments = parser.parse_args()
    for name in (DATABASE_VARIABLE, BROKER_VARIABLE, TOKEN_VARIABLE):
        os.environ.pop(name, None)
    print(f"Load average before: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores", flush=True)
    with _home(), _server() as (process, api):
        _small_jobs(api)
        path = _upload(api, process, arguments.file)
        _statuses(api, process, path, arguments.seconds)
    with _home() as home, Servers(home):
        return _submissions(arguments.submissions)


@contextmanager
def _home() -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="depotwise-benchmark-") as home:
        os.environ[HOME_VARIABLE] = home
        yield home


@contextmanager
def _server(*options: str) -> Iterator[tuple[psutil.Popen, httpx.Client]]:
    command = [sys.executable, "-m", "depotwise", "serve", "--port=0", *options]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with httpx.Client(
                base_url=process.stdout.readline().strip(), timeout=None, trust_env=False
            ) as api:
                yield process, api
        finally:
            with suppress(psutil.NoSuchProcess):
                process.terminate()


def _body(seed: int) -> dict[str, Any]:
    places = np.random.default_rng(seed).integers(1, 100, (55, 3)).tolist()
    rows = [{"id": n, "x": x, "y": y, "demand": demand} for n, (x, y, demand) in enumerate(places[:50])]
    sites = [{"id": n, "x": x, "y": y, "opening_cost": 200} for n, (x, y, _) in enumerate(places[50:])]
    problem = {"vehicle_capacity": 400, "customers": rows, "depots": sites}
    return {"problem": problem, "settings": {"effort": _SMALL_EFFORT}}


def _small_jobs(api: httpx.Client) -> None:
    """The first job warms the workers, and does not count."""
    times = []
    for seed in range(8):
        began = time.monotonic()
        path = api.post("/v1/jobs", json=_body(seed)).raise_for_status().headers["Location"]
        api.get(f"{path}/events")
        api.get(f"{path}/result").raise_for_status()
        times.append(time.monotonic() - began)
    figures = f"median {statistics.median(times[1:]):.2f} s, most {max(times[1:]):.2f} s"
    print(f"50 customers at effort {_SMALL_EFFORT}, from POST to result: {figures} (target 2 s)", flush=True)


def _upload(api: httpx.Client, server: psutil.Process, file: Path) -> str:
    """The memory is that of the server and all its readers, without the scheduler and the workers."""
    peak, slowest, began = 0, 0.0, time.monotonic()
    with file.open("rb") as content, ThreadPoolExecutor(1) as sender:
        sent = sender.submit(api.post, "/v1/jobs", files={"file": content}, data={"time_limit": 3600})
        while not sent.done():
            with suppress(psutil.Error):
                readers = [child for child in server.children() if "multiprocessing" in str(child.cmdline())]
                peak = max(peak, sum(each.memory_info().rss for each in (server, *readers)))
            asked = time.monotonic()
            api.get("/v1/jobs/1").raise_for_status()
            slowest = max(slowest, time.monotonic() - asked)
            time.sleep(0.05)
    reply = sent.result().raise_for_status()
    print(
        f"An upload of {reply.json()['customers']:,} places: {time.monotonic() - began:.0f} s, "
        f"{peak / 1e6:.0f} MB (target 1,000 MB); the slowest status meanwhile took {slowest * 1e3:.0f} ms",
        flush=True,
    )
    return reply.headers["Location"]


def _statuses(api: httpx.Client, server: psutil.Process, path: str, seconds: int) -> None:
    """Each request has its moment, from which its time counts. So one that is sent late counts as slow."""
    while not (status := api.get(path).json())["tasks_total"] and not status["finished_at"]:
        time.sleep(0.5)
    began, cpu_before = time.monotonic() + 0.1, sum(server.cpu_times()[:2])

    def ask(client: int) -> list[float]:
        times = []
        with closing(http.client.HTTPConnection(api.base_url.host, api.base_url.port)) as connection:
            for number in range(client, _RATE * seconds, _CLIENTS):
                time.sleep(max((due := began + number / _RATE) - time.monotonic(), 0))
                connection.request("GET", path)
                if json.load(connection.getresponse()).get("state") != "running":
                    raise RuntimeError("the large job is not running")
                times.append(time.monotonic() - due)
        return times

    with ThreadPoolExecutor(_CLIENTS) as clients:
        times = np.concatenate(list(clients.map(ask, range(_CLIENTS))))
    cpu = (sum(server.cpu_times()[:2]) - cpu_before) / len(times) * 1e3
    median, slow = np.percentile(times, [50, 99]) * 1e3
    print(
        f"Statuses while it runs: {len(times) / (time.monotonic() - began):.0f} a second, "
        f"median {median:.0f} ms, 99% within {slow:.0f} ms (target {_RATE} a second, 250 ms); "
        f"{cpu:.1f} ms of the server's CPU for each",
        flush=True,
    )


def _submissions(total: int) -> int:
    """Kill the server when half are answered, then repeat them all. Return the exit status."""
    answered, halfway = {}, threading.Event()

    def submit(api: httpx.Client, key: int) -> int | None:
        with suppress(httpx.TransportError):
            job = api.post("/v1/jobs", json=_body(key) | {"key": str(key)}).raise_for_status().json()["id"]
            answered.setdefault(key, job)
            if len(answered) >= total / 2:
                halfway.set()
            return job
        return None

    with _server("--workers=0") as (process, api), ThreadPoolExecutor(_CLIENTS) as clients:
        first = clients.map(submit, [api] * total, range(total))
        halfway.wait(600)
        process.kill()
        before = total - list(first).count(None)
    with _server("--workers=0") as (_, api), ThreadPoolExecutor(_CLIENTS) as clients:
        began = time.monotonic()
        jobs = list(clients.map(submit, [api] * total, range(total)))
        rate, stored = total / (time.monotonic() - began), sum(api.get("/v1/queue").json()["jobs"].values())
    is_sound = stored == len(set(jobs)) == total and jobs == [answered.get(key, 0) for key in range(total)]
    print(
        f"{total:,} keyed submissions from {_CLIENTS} clients, killed after {before:,} "
        f"and repeated at {rate:.0f} a second: "
        f"{stored:,} jobs, {'one' if is_sound else 'NOT one'} for each key"
    )
    return 0 if is_sound else 1


if __name__ == "__main__":
    run_script(main)
