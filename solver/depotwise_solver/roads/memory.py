"""Remembers the cells that a process has asked for, since regions overlap from round to round.

A cell is the same in every table that holds it, so what is remembered changes no result.
"""

import threading
from functools import lru_cache

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.roads.engine import NO_WAY
from depotwise_solver.roads.graphs import engine_of
from depotwise_solver.roads.network import Roads

SLOTS = 4096
"""The most places whose cells are kept: 64 MB for each measure, once all are used."""
_SHIFT = 1 - NO_WAY
"""An unknown cell is 0, so that memory is taken only as cells become known."""


class Memory:
    """Answers as an `Engine` does. When its slots run out, it starts afresh."""

    def __init__(self, roads: Roads, measures: int) -> None:
        self._roads, self._measures, self._lock = roads, measures, threading.Lock()
        self._forget()

    def table(self, origins: Ints, ends: Ints) -> Ints:
        engine = engine_of(self._roads)
        with self._lock:
            if (slots := self._slots(origins, ends)) is None:
                return engine.table(origins, ends, self._measures)
            rows, columns = map(np.unique, slots)
            missing = self._cells[0][np.ix_(rows, columns)] == 0
            # New places need whole rows. The others then need little more than the new places' columns.
            is_new = missing.mean(axis=1) > 0.9 if missing.size else missing.any(axis=1)
            for chosen in (is_new, ~is_new & missing.any(axis=1)):
                if chosen.any():
                    some, others = rows[chosen], columns[missing[chosen].any(axis=0)]
                    found = engine.table(self._spots[some], self._spots[others], self._measures)
                    self._cells[:, some[:, None], others] = found + _SHIFT
            return self._cells[:, slots[0][:, None], slots[1]] - _SHIFT

    def legs(self, origins: Ints, ends: Ints) -> Ints:
        engine = engine_of(self._roads)
        with self._lock:
            if (slots := self._slots(origins, ends)) is None:
                return engine.legs(origins, ends, self._measures)
            rows, columns = slots
            if (missing := self._cells[0, rows, columns] == 0).any():
                found = engine.legs(origins[missing], ends[missing], self._measures)
                self._cells[:, rows[missing], columns[missing]] = found + _SHIFT
            return self._cells[:, rows, columns] - _SHIFT

    def _forget(self) -> None:
        self._spots = np.empty(0, np.int64)
        self._cells = np.zeros((self._measures, SLOTS, SLOTS), np.int32)

    def _slots(self, origins: Ints, ends: Ints) -> tuple[Ints, Ints] | None:
        if len(wanted := np.union1d(origins, ends)) > SLOTS:
            return None
        if len(self._spots) + len(new := np.setdiff1d(wanted, self._spots, assume_unique=True)) > SLOTS:
            self._forget()
            new = wanted
        self._spots = np.append(self._spots, new)
        order = np.argsort(self._spots)
        rows, columns = (order[np.searchsorted(self._spots, each, sorter=order)] for each in (origins, ends))
        return rows, columns


@lru_cache(maxsize=2)
def memory_of(roads: Roads, measures: int) -> Memory:
    return Memory(roads, measures)
