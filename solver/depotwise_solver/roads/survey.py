"""Visits each place once, to learn whether vehicles can get there and back, and what is near it by road."""

import hashlib
from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.roads.engine import NO_WAY, Engine, in_units
from depotwise_solver.roads.graphs import engine_of
from depotwise_solver.roads.network import STRANDED, Roads, Survey, coordinates_of, spots_at
from depotwise_solver.roads.preparation import Progress
from depotwise_solver.scaling import triangulate

FURTHEST_METRES = 500
"""From a place to its road."""
_ASTRAY_METRES = 100
"""A place on a cut-off fragment of road is served from a connected road that is no further than this."""
_SAMPLE, _LANDMARKS, _AT_ONCE = 96, 16, 1000
_DETOUR = 1.3
_EARTH_RADIUS = 6371.0
_PROBE_DEGREES = 1.0


def surveyed(roads: Roads, spots: Ints, sites: Ints, progress: Progress = lambda done: None) -> Roads:
    """The roads with a survey of all `spots`. Each of the `sites` among them may have a part of its own."""
    spots = np.unique(spots)
    roads, landmarks, between, pace = _with_landmarks(replace(roads, anchor=None), spots, sites)
    engine, count = engine_of(roads), len(spots)
    points, offsets, meetings = np.empty((count, 3), np.float32), np.empty(count), np.empty(count, np.int64)
    is_reached, is_left, longest = np.empty(count, np.bool_), np.empty(count, np.bool_), 0.0
    for start in range(0, count, _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        out, offsets[rows], meetings[rows] = engine.arrivals(landmarks, spots[rows], measures=2)
        back = engine.table(spots[rows], landmarks, measures=2).transpose(0, 2, 1)
        is_reached[rows], is_left[rows] = out[0, 0] != NO_WAY, back[0, 0] != NO_WAY
        points[rows] = triangulate(between, _lengths(landmarks, meetings[rows], out[0], back[0]))
        longest = max(longest, _longest_minutes(out), _longest_minutes(back))
        progress(min(start / count, 1))
    reasons = _off_the_roads(engine, spots, offsets, meetings)
    is_on_road = ~np.isin(spots, list(reasons))
    parts = np.where(is_on_road & is_reached & is_left, 0, STRANDED).astype(np.int32)
    is_apart = is_on_road & (parts == STRANDED)
    if is_apart.any():
        gaps = _gaps(spots[is_apart], np.append(meetings[parts == 0], [roads.anchor]))
        for row, gap in zip(np.flatnonzero(is_apart).tolist(), gaps, strict=True):
            reasons[int(spots[row])] = _cut_off(gap, is_reached[row], is_left[row])
    longest = max(longest, _number_parts(engine, spots, np.isin(spots, sites), is_apart, parts))
    # By way of a landmark, a leg takes twice the longest. The way that OSRM prefers may be a slower one.
    return replace(roads, survey=Survey(spots, points, parts, pace, 4 * longest, reasons))


def _with_landmarks(roads: Roads, spots: Ints, sites: Ints) -> tuple[Roads, Ints, Floats, float]:
    """Also return some spots far apart on the main roads, the lengths between them, and the pace."""
    rng = np.random.default_rng(0)
    sample = np.union1d(rng.permutation(spots)[:_SAMPLE], sites[:1])
    cells, offsets, meetings = engine_of(roads).arrivals(sample, sample, measures=2)
    is_mutual = (cells[0] != NO_WAY) & (cells[0].T != NO_WAY)
    votes = (offsets <= FURTHEST_METRES) * (1 + 0.5 * np.isin(sample, sites)) + 1e-3
    main = np.flatnonzero(is_mutual[(is_mutual @ votes).argmax()])
    main = main[np.argsort(offsets[main] > _ASTRAY_METRES, kind="stable")]
    cells = cells[:, main[:, None], main]
    lengths, chosen = _lengths(meetings[main], meetings[main], cells[0], cells[0].T), [0]
    while len(chosen) < _LANDMARKS and (apart := lengths[chosen].min(axis=0)).any():
        chosen.append(int(apart.argmax()))
    km, minutes = (in_units(cells[measure].clip(0), measure).sum() for measure in (0, 1))
    edition = hashlib.sha256(cells.tobytes()).hexdigest()[:16] if roads.url else ""
    roads = replace(roads, anchor=int(meetings[main[0]]), edition=edition)
    return (
        roads,
        sample[main[chosen]],
        lengths[np.ix_(chosen, chosen)],
        minutes / km if km and minutes else 1.0,
    )


def _lengths(landmarks: Ints, spots: Ints, out: Ints, back: Ints) -> Floats:
    """A blend of road and straight line. By road alone, the ends of two side streets would coincide."""
    straight = _DETOUR * np.linalg.norm(_in_space(landmarks)[:, None] - _in_space(spots), axis=2)
    by_road = (in_units(out, 0) + in_units(back, 0)) / 2
    return np.sqrt((2 * np.where(np.isinf(by_road), straight, by_road) ** 2 + straight**2) / 3)


def _in_space(spots: Ints) -> Floats:
    east, north = np.radians(coordinates_of(spots)).T
    return _EARTH_RADIUS * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def _longest_minutes(cells: Ints) -> float:
    return float(in_units(cells[1].max(initial=0), 1))


def _off_the_roads(engine: Engine, spots: Ints, offsets: Floats, meetings: Ints) -> dict[int, str]:
    reasons = {}
    for row in np.flatnonzero(offsets > _ASTRAY_METRES).tolist():
        spot, offset = int(spots[row]), offsets[row]
        nearest = engine.nearest_road(spot)
        if nearest > FURTHEST_METRES and _is_outside(engine, spot, int(meetings[row])):
            reasons[spot] = (
                f"is outside the map, {_metres(nearest)} from its nearest road; "
                "check that latitude and longitude are not swapped, or use a map that covers it"
            )
        elif nearest > FURTHEST_METRES:
            reasons[spot] = f"is {_metres(nearest)} from the nearest road; move it to where a vehicle stops"
        elif offset > min(nearest + _ASTRAY_METRES, FURTHEST_METRES):
            reasons[spot] = (
                f"is on an island, or on a street with no way in or no way back, {_metres(offset)} from the "
                "nearest connected road; move it to such a road"
            )
    return reasons


def _is_outside(engine: Engine, spot: int, meeting: int) -> bool:
    """Whether no road lies beyond the spot, as seen from its nearest one."""
    here, road = coordinates_of(np.array([spot, meeting]))
    beyond = here + _PROBE_DEGREES * (here - road) / np.abs(here - road).max()
    probe = spots_at(beyond.clip([-180, -85], [180, 85]))
    km = np.linalg.norm(np.diff(_in_space(np.array([spot, probe])), axis=0))
    return bool(engine.nearest_road(int(probe)) >= 1000 * km)


def _gaps(spots: Ints, others: Ints) -> Floats:
    """The metres from each spot to the nearest of the others."""
    from scipy.spatial import KDTree

    return 1000 * KDTree(_in_space(others)).query(_in_space(spots))[0]


def _cut_off(gap: float, is_reached: bool, is_left: bool) -> str:
    where = "on an island, with no way there or back"
    if is_reached or is_left:
        where = f"behind a one-way street, with no way {'back' if is_reached else 'there'}"
    return f"is {where}, {_metres(gap)} from the nearest place on connected roads; move it to such a road"


def _number_parts(engine: Engine, spots: Ints, is_site: Flags, is_apart: Flags, parts: Ints) -> float:
    """Give a part to each site off the main roads, with all that it can serve. Return the longest minutes."""
    longest, pending = 0.0, np.flatnonzero(is_apart)
    while len(site := pending[is_site[pending]][:1]):
        out, back = engine.table(spots[site], spots[pending], 2), engine.table(spots[pending], spots[site], 2)
        is_joined = ((out[0, 0] != NO_WAY) & (back[0, :, 0] != NO_WAY)) | (pending == site)
        parts[pending[is_joined]], pending = max(parts.max(), 0) + 1, pending[~is_joined]
        longest = max(longest, _longest_minutes(out), _longest_minutes(back))
    return longest


def _metres(length: float) -> str:
    return f"{length:,.0f} m" if length < 1000 else f"{length / 1000:,.1f} km"
