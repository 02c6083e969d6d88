"""Summaries of the times along a stretch of route, which join in constant time.

They are those of Vidal et al., "A hybrid genetic algorithm with adaptive diversity management for a large
class of vehicle routing problems with time-windows" (2013). A vehicle that comes too late is taken back to
the window's end, and what it gains is counted as warp.
"""

from typing import NamedTuple

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.tolerances import TIME_TOLERANCE

_NEGLIGIBLE = TIME_TOLERANCE / 10


class Segment(NamedTuple):
    """Arrays of segments have these four in their last axis. One stop is (service time, 0, opens, closes)."""

    duration: float
    """The least time from the first start to the last end, waiting included."""
    warp: float
    earliest: float
    latest: float
    """A first start from `earliest` to `latest` gives that duration and warp."""


class Shifts(NamedTuple):
    """When the routes of each depot may be under way, and for how long."""

    hours: Floats
    """A segment for each depot."""
    max_duration: float


@step
def read(row: Floats) -> Segment:
    return Segment(row[0], row[1], row[2], row[3])


@step
def write(row: Floats, segment: Segment) -> None:
    row[0], row[1], row[2], row[3] = segment


@step
def join(first: Segment, travel: float, second: Segment) -> Segment:
    offset = first.duration - first.warp + travel
    wait = max(second.earliest - offset - first.latest, 0.0)
    warp = max(first.earliest + offset - second.latest, 0.0)
    return Segment(
        first.duration + travel + wait + second.duration,
        first.warp + warp + second.warp,
        max(second.earliest - offset, first.earliest) - wait,
        min(second.latest - offset, first.latest) + warp,
    )


@step
def overtime(shifts: Shifts, route: Segment) -> float:
    """By how much a whole route lasts too long."""
    return max(route.duration - shifts.max_duration, 0.0)


@step
def lateness(shifts: Shifts, route: Segment) -> float:
    """By how much a whole route misses its windows and its longest duration; exactly 0 if it keeps them."""
    late = route.warp + overtime(shifts, route)
    return late if late > _NEGLIGIBLE else 0.0


@step
def round_trip_lateness(shifts: Shifts, depot: int, out: float, stretch: Segment, back: float) -> float:
    """The lateness of the route from a depot to a stretch of customers, and back."""
    hours = read(shifts.hours[depot])
    return lateness(shifts, join(join(hours, out, stretch), back, hours))


@hot_kernel
def summarise(stops: Floats, legs: Floats, starts: Ints, stretches: Floats) -> None:
    """Fill in `stretches`: stretch s joins `stops[starts[s] : starts[s + 1]]`. `legs[i]` leads to stop i."""
    for stretch in range(len(stretches)):
        joined = read(stops[starts[stretch]])
        for stop in range(starts[stretch] + 1, starts[stretch + 1]):
            joined = join(joined, legs[stop], read(stops[stop]))
        write(stretches[stretch], joined)


@hot_kernel
def trip_lateness(shifts: Shifts, out: Floats, stretches: Floats, back: Floats, late: Floats) -> None:
    """Fill in `late`, for the trips from each depot to the stretch in the same row, and back."""
    for trip in range(len(late)):
        late[trip] = round_trip_lateness(shifts, trip, out[trip], read(stretches[trip]), back[trip])
