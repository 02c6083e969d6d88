"""Where the servers of a home keep their files."""

import hashlib
import os
import re
import stat
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

# A socket's whole path must fit in about 100 bytes, and ours also appear unquoted in URLs.
_FIT_FOR_SOCKETS = re.compile(r"[A-Za-z0-9_./-]{1,80}")


@dataclass(frozen=True)
class Layout:
    """The paths under one absolute folder."""

    folder: Path

    @property
    def data(self) -> Path:
        return self.folder / "postgres"

    @property
    def log(self) -> Path:
        return self.folder / "servers.log"

    @property
    def users_lock(self) -> Path:
        """Shared by every process that needs the servers."""
        return self.folder / "users.lock"

    @property
    def running_lock(self) -> Path:
        """Held by the keeper and inherited by the servers, so it is free only when all have ended."""
        return self.folder / "running.lock"

    @property
    def needed_lock(self) -> Path:
        """Shared by every command that needs a scheduler and a worker."""
        return self.folder / "needed.lock"

    def role_lock(self, role: str) -> Path:
        """Held by the scheduler, or the worker, that a command started on demand."""
        return self.folder / f"{role}.lock"

    @cached_property
    def sockets(self) -> Path:
        """The same at every start, so that a URL stays good."""
        if _FIT_FOR_SOCKETS.fullmatch(str(self.folder / "sockets")):
            return self.folder / "sockets"
        digest = hashlib.sha256(os.fsencode(self.folder)).hexdigest()[:16]
        return Path(f"/tmp/depotwise-{os.geteuid()}-{digest}")


def make_private(folder: Path) -> None:
    """Create a folder that only this user can enter, or verify that it is one."""
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid():
        raise PermissionError(f"{folder} is not a folder of this user's own")
    if stat.S_IMODE(found.st_mode) != 0o700:
        folder.chmod(0o700)
