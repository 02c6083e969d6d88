"""Measures the memory and CPU time of every process that descends from this one."""

import os
import re
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

_LEAST_SECONDS_BETWEEN_SAMPLES = 0.2
_SHARE_OF_A_CORE = 0.01
_SERVERS = ("postgres", "valkey")
_COMMANDS = ("scheduler", "worker", "solve")


class Meter:
    """Samples inside a `with` block, as often as a hundredth of one core allows."""

    def __init__(self) -> None:
        self.largest_bytes = 0
        """The peak resident memory of any one process."""
        self.total_bytes = 0
        """The peak of all together, with shared pages counted once (PSS) where the system tells."""
        self.cpu_seconds = 0.0
        self.ignored: set[int] = set()
        """Processes whose memory and role do not count, by id."""
        self._cpu: dict[psutil.Process, tuple[str, float]] = {}
        self._stopping = threading.Event()
        self._sampler = threading.Thread(target=self._keep_sampling, daemon=True)

    def __enter__(self) -> Self:
        self._cpu_before: dict[psutil.Process, float] = {}
        self._peak_before: dict[psutil.Process, int] = {}
        for process in _descendants():
            with suppress(psutil.Error):
                self._cpu_before[process] = sum(process.cpu_times()[:2])
                self._peak_before[process] = peak_resident_bytes(process)
        self._all_cpu_before = _all_cpu_seconds()
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._sampler.join()
        self._sample()
        # The system's count misses a process that outlived its parent; the samples miss short-lived ones.
        self.cpu_seconds = max(_all_cpu_seconds() - self._all_cpu_before, sum(self.cpu_by_role().values()))

    def cpu_by_role(self) -> dict[str, float]:
        """CPU seconds as last sampled, so a process that has ended lacks its last moments."""
        totals: dict[str, float] = defaultdict(float)
        for process, (role, seconds) in self._cpu.items():
            totals[role] += seconds - self._cpu_before.get(process, 0.0)
        return {role: round(seconds, 2) for role, seconds in sorted(totals.items())}

    def _keep_sampling(self) -> None:
        pause = 0.0
        while not self._stopping.wait(max(pause, _LEAST_SECONDS_BETWEEN_SAMPLES)):
            began = time.thread_time()
            self._sample()
            pause = (time.thread_time() - began) / _SHARE_OF_A_CORE

    def _sample(self) -> None:
        total = 0
        for process in _descendants():
            if process.pid not in self.ignored:
                with suppress(psutil.Error):
                    total += self._sample_one(process)
        self.total_bytes = max(self.total_bytes, total)

    def _sample_one(self, process: psutil.Process) -> int:
        # A process that is ending has lost its command line.
        if arguments := process.cmdline():
            self._cpu[process] = _role(process.name(), arguments), sum(process.cpu_times()[:2])
        resident, peak = process.memory_info().rss, peak_resident_bytes(process)
        # A peak from before this measurement belongs to an earlier file.
        is_new_peak = peak > self._peak_before.get(process, 0)
        self.largest_bytes = max(self.largest_bytes, peak if is_new_peak else resident)
        try:
            return getattr(process.memory_full_info(), "pss", resident)
        except psutil.AccessDenied:
            return resident


def _descendants() -> list[psutil.Process]:
    return psutil.Process().children(recursive=True)


def _all_cpu_seconds() -> float:
    """Of the living descendants, and of those that have ended, which the system adds to their parents."""
    own = os.times()
    total = own.children_user + own.children_system
    for process in _descendants():
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def peak_resident_bytes(process: psutil.Process) -> int:
    """Linux's own record, which misses no peak between samples; 0 elsewhere."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text()):
            return 1024 * int(found[1])
    return 0


def _role(name: str, arguments: list[str]) -> str:
    servers = (server for server in _SERVERS if name.startswith(server))
    return next(servers, None) or next((word for word in _COMMANDS if word in arguments), "other")
