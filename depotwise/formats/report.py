"""What reading has to say: what it understood, what looks odd, and what is wrong."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from depotwise import figures
from depotwise_solver.arrays import Flags
from depotwise_solver.errors import InputError

MOST_SHOWN = 20

_log = logging.getLogger(__name__)
_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


def warn(text: str) -> None:
    if (gathered := _gathered.get()) is None:
        _log.warning("warning: %s", text)
    else:
        gathered.append(text)


@contextmanager
def silence() -> Iterator[list[str]]:
    """Hold back the warnings of a reading that will be repeated, and yield the list that gets them."""
    token = _gathered.set(gathered := list[str]())
    try:
        yield gathered
    finally:
        _gathered.reset(token)


def listed(names: list[str], most: int = MOST_SHOWN) -> str:
    return figures.listed(names[:most], len(names), ", ")


class Report:
    """Gathers notes, and faults so that a user can mend many in one go."""

    is_trial = False
    """Whether it looks only for the faults that leaving a row out would mend."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.missing: dict[str, str] = {}
        """What a solve would still need, by the keyword that gives it."""
        self._faults: dict[str, list[tuple[int, str]]] = {}
        self._count = 0

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def log_notes(self) -> None:
        for note in self.notes:
            _log.info("%s", note)

    def refuse(self, origin: str, faulty: Flags, describe: Callable[[int], str]) -> None:
        """Record a fault in each marked row of one table."""
        rows = np.flatnonzero(faulty)
        self._count += len(rows)
        self._faults.setdefault(origin, []).extend((row, describe(row)) for row in rows[:MOST_SHOWN].tolist())

    def faults(self) -> str:
        by_row = [sorted(faults, key=lambda fault: fault[0]) for faults in self._faults.values()]
        shown = [text for faults in by_row for _, text in faults][:MOST_SHOWN]
        if self._count > len(shown):
            shown.append(f"and {self._count - len(shown):,} more")
        if self._count > 1:
            shown.insert(0, f"there are {self._count:,} faults:")
        return "\n  ".join(shown)

    def raise_faults(self) -> None:
        if self._count:
            raise InputError(self.faults())
