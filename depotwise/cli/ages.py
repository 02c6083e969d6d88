"""Reads a length of time, such as `30d`."""

import re
from datetime import timedelta

from depotwise_solver.errors import InputError

_UNITS = ("weeks", "days", "hours", "minutes", "seconds")
_AGE = re.compile(r"([0-9]{1,7}(?:\.[0-9]+)?) *([a-z]*)")


def parse_age(text: str) -> timedelta:
    """A unit may be cut short. Only zero may lack one, because a wrong guess would delete too much."""
    if match := _AGE.fullmatch(text.strip().lower()):
        number, unit = float(match[1]), match[2]
        for name in _UNITS:
            if name.startswith(unit) and (unit or number == 0):
                return timedelta(**{name: number})
    raise InputError(
        f"--older-than takes a number and a unit, such as 4w, 30d, 12h, 90m or 45s, not {text!r}"
    )
