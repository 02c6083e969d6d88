"""The state that a worker's processes share. It is in shared memory, so a busy kernel delays no reader."""

import ctypes
import os
from collections.abc import Sequence

from billiard.sharedctypes import RawArray, RawValue

from depotwise_db.queue.attempts import Lease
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


class SlotState(ctypes.Structure):
    """One child's pid, task and loaded kernels. The main process writes only which lease is revoked."""

    _fields_ = (("pid", ctypes.c_int64), ("_held", _Lease), ("_revoked", _Lease), ("loaded", KernelSets))
    pid: int
    loaded: KernelSets

    def reset(self) -> None:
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
        return self._is_without(os.WEXITED)

    def is_running(self) -> bool:
        """Whether the child is neither dead nor stopped."""
        return self._is_without(os.WEXITED | os.WSTOPPED)

    def _is_without(self, changes: int) -> bool:
        """Only the parent can ask. This reaps nothing, and macOS has `waitid` only from Python 3.13."""
        try:
            if not hasattr(os, "waitid"):
                os.kill(self.pid, 0)
                return True
            return os.waitid(os.P_PID, self.pid, changes | os.WNOHANG | os.WNOWAIT) is None
        except OSError:
            return False


class SharedState:
    """The state of each slot and then of each spare slot, and the flags that the main process sets."""

    def __init__(self, slots: int, spares: int) -> None:
        self.slots = slots
        self.slot_states: Sequence[SlotState] = RawArray(SlotState, slots + spares)
        self.compiled: KernelSets = RawValue(KernelSets)
        """The sets of kernels that a child can load from the cache."""
        self.offered: KernelSets = RawValue(KernelSets)
        """The sets that the worker announces. It declines the tasks of a job that needs any other."""
        self.spares_wanted: ctypes.c_bool = RawValue(ctypes.c_bool)
