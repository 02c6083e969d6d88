"""What a worker's processes know of each other. It is in shared memory, which no kernel can hold up."""

import ctypes
import os
from collections.abc import Sequence

from billiard.sharedctypes import RawArray, RawValue

from depotwise_db.attempts import Lease
from depotwise_solver.plans.kernel_sets import kernel_sets


class _Lease(ctypes.Structure):
    _fields_ = (("task_id", ctypes.c_int64), ("attempt", ctypes.c_int64))


class KernelSets(ctypes.Structure):
    """Names of sets of kernels. Only one process adds to them."""

    _fields_ = (("_bits", ctypes.c_uint64),)
    _bits: int

    def add(self, name: str) -> None:
        self._bits |= 1 << kernel_sets().index(name)

    def clear(self) -> None:
        self._bits = 0

    def names(self) -> list[str]:
        return [name for index, name in enumerate(kernel_sets()) if self._bits >> index & 1]


class Seat(ctypes.Structure):
    """The entry of one child. The child writes all of it, except which lease has been revoked."""

    _fields_ = (("pid", ctypes.c_int64), ("_held", _Lease), ("_revoked", _Lease), ("loaded", KernelSets))
    pid: int
    loaded: KernelSets

    def take(self) -> None:
        self.release()
        self.loaded.clear()
        self.pid = os.getpid()

    def hold(self, lease: Lease) -> None:
        self._held.attempt, self._held.task_id = lease.attempt, lease.task_id

    def release(self) -> None:
        self._held.task_id = 0

    def revoke(self, lease: Lease) -> None:
        self._revoked.task_id, self._revoked.attempt = lease

    @property
    def lease(self) -> Lease | None:
        lease = Lease(self._held.task_id, self._held.attempt)
        return lease if lease.task_id else None

    @property
    def is_revoked(self) -> bool:
        return (self._revoked.task_id, self._revoked.attempt) == self.lease

    def is_alive(self) -> bool:
        return self._has_not(os.WEXITED)

    def is_awake(self) -> bool:
        """Whether the child is neither dead nor stopped."""
        return self._has_not(os.WEXITED | os.WSTOPPED)

    def _has_not(self, changes: int) -> bool:
        """Only the parent can ask. This reaps nothing, and macOS has `waitid` only from Python 3.13."""
        try:
            if not hasattr(os, "waitid"):
                os.kill(self.pid, 0)
                return True
            return os.waitid(os.P_PID, self.pid, changes | os.WNOHANG | os.WNOWAIT) is None
        except OSError:
            return False


class Roster:
    """A seat for each slot and then for each spare, and the main process's notices to them all."""

    def __init__(self, slots: int, spares: int) -> None:
        self.slots = slots
        self.seats: Sequence[Seat] = RawArray(Seat, slots + spares)
        self.compiled: KernelSets = RawValue(KernelSets)
        """Those that a child can load from the cache."""
        self.offered: KernelSets = RawValue(KernelSets)
        """The worker takes the tasks of a job that needs no others."""
        self.spares_wanted: ctypes.c_bool = RawValue(ctypes.c_bool)
