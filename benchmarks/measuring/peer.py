"""Runs another solver on the same files, and measures it."""

import json
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from results import Record
from script import child_environment

from depotwise.cores import usable_cores
from measuring.solving import Protocol

_SECONDS_BETWEEN_CHECKS = 0.05


@dataclass(frozen=True, kw_only=True)
class Peer:
    """How PyVRP solves every file of a run."""

    solver: str
    time_limit: float
    seed: int
    options: str

    @staticmethod
    def beside(protocol: Protocol, time_factor: float) -> "Peer":
        if protocol.time_limit is None:
            raise SystemExit("a peer needs --time-limit")
        if find_spec("pyvrp") is None:
            raise SystemExit("PyVRP is not installed; the extra `peers` has it: pip install '.[peers]'")
        return Peer(
            solver=f"PyVRP {version('pyvrp')}",
            time_limit=time_factor * protocol.time_limit,
            seed=protocol.seed,
            options=protocol.options,
        )

    def heading(self) -> str:
        return f"{self.solver}, one core, {self.time_limit:g} s"

    def command(self, problem: Path, solution: Path) -> list[str]:
        settings = [f"--time-limit={self.time_limit}", f"--seed={self.seed}", *self.options.split()]
        return [sys.executable, "-m", "measuring.pyvrp_peer", str(problem), *settings, "-o", str(solution)]


def solve_side_by_side(
    entries: Sequence[tuple[Peer, Path, Path]], processes: int
) -> Iterator[tuple[int, Record]]:
    """Yield the index of each (peer, problem, solution) as it ends, and what was measured.

    The next begins only when the caller asks for more, so a checker takes no core from a running peer.
    """
    if processes > usable_cores():
        print(f"warning: {processes} peers share {usable_cores()} core(s)", file=sys.stderr)
    waiting, running = deque(enumerate(entries)), {}
    try:
        while waiting or running:
            while waiting and len(running) < processes:
                index, entry = waiting.popleft()
                running[index] = _Run(*entry)
            time.sleep(_SECONDS_BETWEEN_CHECKS)
            for index in [index for index, run in running.items() if run.process.poll() is not None]:
                yield index, running.pop(index).record()
    finally:
        for run in running.values():
            run.process.kill()
            run.process.wait()


class _Run:
    def __init__(self, peer: Peer, problem: Path, solution: Path) -> None:
        solution.unlink(missing_ok=True)
        self._output = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self._began = time.time()
        self.process = subprocess.Popen(
            peer.command(problem, solution),
            stdout=self._output,
            stderr=subprocess.STDOUT,
            env=child_environment(),
        )

    def record(self) -> Record:
        """Return what was measured, with `cost` if there is a feasible solution and `error` if not."""
        with self._output as output:
            output.seek(0)
            last_words = output.read().strip().rpartition("\n")[2]
        if self.process.returncode:
            return {"error": f"exit {self.process.returncode}: {last_words}"}
        record = json.loads(last_words)
        record["wall_seconds"] = record.pop("ended_at") - self._began
        return record | {"all_processes_bytes": record["largest_process_bytes"]}
