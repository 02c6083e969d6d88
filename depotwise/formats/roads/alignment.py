"""Brings a matrix into the problem's order of places: the customers, and then the sites."""

from collections import defaultdict

import numpy as np

from depotwise.formats.planner.matching import find_ids
from depotwise.formats.planner.plausibility import in_space
from depotwise.formats.report import listed, warn
from depotwise.formats.roads.matrix import Matrix, require_size
from depotwise.formats.roads.negatives import settle_negatives
from depotwise_solver.arrays import Flags, Floats, Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Problem

_FARTHEST_SNAP_KM = 5.0
_FAR_ROAD_KM = 0.5
_SAME_PLACE_KM = 0.1
_SAMPLED_PLACES = 200
# What a kilometre of straight line may take by road.
_PLAUSIBLE = {
    "distances": (0.9, 10.0, "km", "--distance-unit"),
    "durations": (0.2, 20.0, "min", "--duration-unit"),
}


def aligned(matrix: Matrix, problem: Problem, kept: Flags, kind: str, scale: float, is_first: bool) -> Floats:
    """Missing pairs become infinite, and the way from a place to itself 0.

    `kept` has a flag for each place that the tables list, which is false where its row was skipped.
    `is_first` is false for the second matrix of one file, which has the same waypoints.
    """
    ids, coordinates = places_of(problem)
    require_size(len(ids))
    # A matrix without labels may have rows for the skipped places or not.
    listed_rows = np.flatnonzero(kept) if len(matrix.values) == len(kept) else np.arange(len(ids))
    if matrix.row_labels is not None and matrix.column_labels is not None:
        rows = _by_label(matrix.row_labels, "row", problem, matrix.origin)
        same = matrix.column_labels == matrix.row_labels
        columns = rows if same else _by_label(matrix.column_labels, "column", problem, matrix.origin)
    elif matrix.locations is not None and problem.geographic:
        in_order = listed_rows if len(matrix.values) in (len(kept), len(ids)) else None
        rows = columns = _by_location(matrix.locations, in_order, ids, coordinates)
    else:
        _require_every_place(len(matrix.values), problem, len(ids), len(kept))
        rows = columns = listed_rows
    if is_first:
        _warn_of_far_roads(matrix, rows, problem)
    is_in_order = (
        matrix.values.shape == (len(ids),) * 2 and (np.array([rows, columns]) == np.arange(len(ids))).all()
    )
    values = matrix.values if is_in_order else matrix.values[np.ix_(rows, columns)]
    values[np.isnan(values)] = np.inf
    values[rows[:, None] == rows] = 0
    with np.errstate(over="ignore"):
        values *= scale
    settle_negatives(values, matrix, kind, scale, ids)
    return values


def warn_of_odd_scale(values: Floats, kind: str, origin: str, problem: Problem) -> None:
    """Compare with the straight lines, which shows a wrong unit or a wrong order."""
    step = max(len(values) // _SAMPLED_PLACES, 1)
    points, roads = in_space(places_of(problem)[1][::step]), values[::step, ::step]
    lines = np.linalg.norm(points[:, None] - points, axis=2)
    known = np.isfinite(roads) & (lines > 0.2)
    if not known.any():
        return
    ratios, (least, most, unit, option) = roads[known] / lines[known], _PLAUSIBLE[kind]
    if not least <= (usual := np.median(ratios)) <= most:
        warn(f"{origin}: a kilometre of straight line takes about {usual:,.3g} {unit}; is {option} right?")
    elif kind == "distances" and (ratios < least).mean() > 0.05:
        warn(
            f"{origin}: {(ratios < least).mean():.0%} of the distances are shorter than the straight line; "
            "are the places in the right order? Without labels, the customers come first, and then the sites"
        )


def places_of(problem: Problem) -> tuple[list[str], Floats]:
    customers, sites = problem.customers, problem.depots
    kinds: list[Customers | Depots] = [customers] if sites.ids is customers.ids else [customers, sites]
    ids = [str(name) for places in kinds for name in places.ids.tolist()]
    return ids, np.concatenate([places.coordinates for places in kinds])


def _warn_of_far_roads(matrix: Matrix, rows: Ints, problem: Problem) -> None:
    if matrix.locations is None:
        return
    ids, coordinates = places_of(problem)
    gaps = np.zeros(len(ids)) if matrix.snaps is None else matrix.snaps[rows]
    if problem.geographic:
        moved = np.linalg.norm(in_space(matrix.locations[rows]) - in_space(coordinates), axis=1)
        gaps = np.maximum(gaps, moved)
    far = [place for place in np.argsort(-gaps, kind="stable").tolist() if gaps[place] > _FAR_ROAD_KM]
    if far:
        names = listed(
            [f"{ids[place]!r} ({gaps[place]:,.{int(gaps[place] < 10)}f} km away)" for place in far]
        )
        warn(
            f"{matrix.origin}: OSRM measured from the nearest road, which is far from {names}, so "
            "travel to such a place is too short. Check its coordinates, and that OSRM's map covers it"
        )


def _by_label(labels: list[str], side: str, problem: Problem, origin: str) -> Ints:
    """A customer and a site with the same id share a label, if they share their place."""
    ids, coordinates = places_of(problem)
    if labels == ids:
        return np.arange(len(ids))
    skipped = {row.id for row in problem.skipped_rows}
    places = defaultdict(list)
    for place, name in enumerate(ids):
        places[name].append(place)
    names: Ids = np.array(list(places), np.dtypes.StringDType())
    positions = np.full(len(ids), -1)
    for position, found in enumerate(find_ids(labels, names, origin).tolist()):
        sharing = places[names[found]] if found >= 0 else []
        if labels[position] in skipped and (
            labels[position] not in places or (positions[sharing] >= 0).any()
        ):
            continue
        if len(sharing) > 1 and np.ptp(coordinates[sharing], axis=0).any():
            raise InputError(
                f"the label {labels[position]!r} could be a customer or a site; give the sites other ids"
            )
        if (positions[sharing] >= 0).any():
            raise InputError(f"two {side}s have the label {labels[position]!r}")
        positions[sharing] = position
    if missing := [repr(ids[place]) for place in np.flatnonzero(positions < 0)]:
        raise InputError(
            f"the matrix has no {side} for {listed(missing)}; "
            f"its {side}s are labelled {listed(list(map(repr, labels)), 3) or 'not at all'}"
        )
    return positions


def _by_location(locations: Floats, in_order: Ints | None, ids: list[str], coordinates: Floats) -> Ints:
    """OSRM moves each place onto a road, so near neighbours are told apart only by their order."""
    from scipy.spatial import KDTree

    points, waypoints = in_space(coordinates), in_space(locations)
    gaps, nearest = KDTree(waypoints).query(points)
    if in_order is not None:
        # With the sites first, the order is turned round by their number.
        turns = {0, *((nearest - in_order) % len(waypoints))[:: max(len(ids) // 20, 1)].tolist()}
        orders = [(in_order + turn) % len(waypoints) for turn in sorted(turns)]
        misses = [np.linalg.norm(waypoints[order] - points, axis=1) for order in orders]
        best = int(np.argmin([miss.sum() for miss in misses]))
        if (misses[best] <= 2 * gaps + _SAME_PLACE_KM).all() and np.median(gaps) <= _FARTHEST_SNAP_KM:
            return orders[best]
    if strays := [repr(ids[place]) for place in np.flatnonzero(gaps > _FARTHEST_SNAP_KM)]:
        raise InputError(f"the reply has no source within {_FARTHEST_SNAP_KM:g} km of {listed(strays)}")
    _, firsts, source = np.unique(nearest, return_index=True, return_inverse=True)
    apart = np.linalg.norm(points - points[firsts[source]], axis=1)
    if strays := [repr(ids[place]) for place in np.flatnonzero(apart > _SAME_PLACE_KM)]:
        raise InputError(
            f"the reply has no source of its own for {listed(strays)}; "
            "ask OSRM for the table of the customers and then the sites, in their files' order"
        )
    return nearest


def _require_every_place(size: int, problem: Problem, places: int, with_skipped: int) -> None:
    if size not in (places, with_skipped):
        sites = places - len(problem.customers)
        wanted = f"{len(problem.customers):,} customers" + (f" and then the {sites:,} sites" if sites else "")
        wanted += f", or {with_skipped:,} with the skipped rows" if with_skipped > places else ""
        raise InputError(f"the matrix has {size:,} rows, but needs one for each of the {wanted}")
