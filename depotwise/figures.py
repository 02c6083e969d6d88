"""How summaries, reports and pictures write numbers for people."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from depotwise_solver.arrays import Ids

_IDS_SHOWN = 6


def amount(value: float | None, part_of: float = 0) -> str:
    """A cost or a load: with cents, unless it is whole or it, or its total, runs to millions."""
    if value is None:
        return "-"
    if math.isinf(value):
        return "unlimited"
    if 0 < abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:,.0f}" if max(abs(value), part_of) >= 1e6 or value == round(value) else f"{value:,.2f}"


def duration(seconds: float) -> str:
    if seconds < 59.95:
        return f"{max(seconds, 0):.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"


def listed(names: Sequence[object], count: int, separator: str = ",") -> str:
    """The names, which are the first few of `count`."""
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return separator.join(map(str, names)) + more


def listed_ids(ids: "Ids") -> str:
    return listed(ids[:_IDS_SHOWN].tolist(), len(ids))
