"""How messages write numbers."""

import math


def figure(value: float) -> str:
    """Write a quantity with enough digits to tell a broken limit from a kept one."""
    return f"{value:,.14g}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def moment(value: float, clock_times: bool) -> str:
    """Write a point in time: on the clock, 08:30, or 08:30:12 where the seconds count.

    Like `span`, it rounds up, so that the least lateness shows.
    """
    if not clock_times or not math.isfinite(value):
        return figure(value)
    minutes, seconds = divmod(math.ceil(value * 60 - 1e-6), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def span(value: float, clock_times: bool) -> str:
    """Write a length of time."""
    if not clock_times or not math.isfinite(value):
        return figure(value)
    return f"{figure(math.ceil(value * 100 - 1e-6) / 100)} min"
