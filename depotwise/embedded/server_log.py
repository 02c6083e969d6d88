"""Reads the log that the keeper and the servers of a home write, to learn why they have not started."""

import re
from pathlib import Path

GIVING_UP = "giving up: "
"""Begins the keeper's last line, where starting the servers again would not help."""

_LINES_QUOTED = 8
_TIME_AND_PID = re.compile(r"^(\S+ \S+ UTC \[\d+\]|\d+:M \d+ \w+ \d+ \S+ #) ")
_PROGRESS = re.compile(r"(syncing data directory|redo in progress).*elapsed time")
# What a server says at any start or stop, which would crowd out the reason.
_ROUTINE = re.compile(
    r"^starting /|WARNING:? (Memory overcommit|The TCP backlog|You have Transparent)"
    r"|FATAL:  the database system is|LOG:  (starting PostgreSQL|listening on|database system (is|was)"
    r"|shutting down|received fast shutdown|aborting any active|terminating any other)"
)


def read(log: Path) -> str:
    try:
        return log.read_text(errors="replace")
    except OSError:
        return ""


def reports_of_progress(text: str) -> int:
    """How often Postgres has said that its recovery from a crash goes on."""
    return len(_PROGRESS.findall(text))


def telling_lines(text: str) -> list[str]:
    """The last lines that are not routine, each once. If all are routine, the last of those."""
    lines = [_TIME_AND_PID.sub("", line).removeprefix(GIVING_UP) for line in text.splitlines() if line]
    telling = [line for line in dict.fromkeys(lines) if not _ROUTINE.search(line)]
    return (telling or lines)[-_LINES_QUOTED:]
