"""Sends the package's log to standard error, as plain sentences."""

import contextlib
import io
import logging
import sys


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time: a progress bar swaps it for a stream that prints above the bar.
        with contextlib.suppress(OSError):
            print(record.getMessage(), file=sys.stderr, flush=True)


def show_messages() -> None:
    log = logging.getLogger("depotwise")
    log.addHandler(_Handler())
    log.setLevel(logging.INFO)
    log.propagate = False
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names and ids are the user's, and the terminal's encoding may lack their letters.
        sys.stdout.reconfigure(errors="backslashreplace")
