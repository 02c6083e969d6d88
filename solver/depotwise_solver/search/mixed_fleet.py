"""Turns a small region's mixed fleet into the arrays that `hooks.vehicles` and `hooks.orders` read."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.vehicles import ANY_DEPOT
from depotwise_solver.regions.contraction import Contraction
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.mixed_fleet import MixedFleet
from depotwise_solver.search.costs import LEFT_OUT
from depotwise_solver.search.fleet_state import ORDER, TYPE, Fleet
from depotwise_solver.search.matrices import power_of_two, scaled_capacity
from depotwise_solver.tolerances import RADIUS_TOLERANCE

LOAD_BITS = 58
"""Each kind of load adds up to this many bits, so that their excesses weigh alike and cannot overflow."""
_UNLIMITED = 2**30


def dearest_day(mixed: MixedFleet, longest_leg: float, longest_time: float) -> float:
    """About the most that one customer can cost, served alone or unserved."""
    types = mixed.types
    days = types.fixed_cost + 2 * types.rate * longest_leg + 2 * types.time_rate * types.pace * longest_time
    return float(max(days.max(), mixed.orders.skip_cost.max()))


def strangeness(mixed: MixedFleet | None) -> Floats | np.float32:
    """By customer and neighbour, a factor that grows as fewer of the neighbour's vehicles have the skills."""
    if mixed is None or not mixed.orders.lacks_skills.any():
        return np.float32(1)
    is_able = (~mixed.orders.lacks_skills).astype(np.float32)
    return np.sqrt((is_able.sum(axis=1) + 0.01) / (is_able @ is_able.T + 0.01))


def scaled_fleet(
    mixed: MixedFleet, contraction: Contraction, travel: Floats, unit: float, load_unit: float
) -> Fleet:
    """The units are the factors for costs and for the demand."""
    region, types, orders = contraction.region, mixed.types, mixed.orders
    load_units = np.array([power_of_two(total, LOAD_BITS) for total in orders.loads[:, 1:].sum(axis=0)])
    is_at = _types_at(mixed, region)
    by_size, is_on_offer = np.argsort(types.capacities[:, 0], kind="stable"), is_at.any(axis=0)
    ways = np.empty((0, 0))
    if np.isfinite(types.max_length).any():
        ways = (travel + np.append(orders.length, np.zeros(len(travel) - region.size))) * unit
    return Fleet(
        types=_type_records(mixed, unit, load_unit),
        orders=_order_records(mixed, contraction.spans()[: region.size], unit, load_unit),
        capacities=scaled_capacity(types.capacities[:, 1:], load_units),
        loads=np.ceil(orders.loads[:, 1:] * load_units).astype(np.int64),
        lacks_skills=np.ascontiguousarray(orders.lacks_skills),
        types_at=by_size[np.argsort(~is_at[:, by_size], axis=1, kind="stable")].astype(np.int32, order="C"),
        choices=is_at.sum(axis=1),
        vehicles=_whole(region.fleet.vehicles),
        visits=np.empty((0, 0, 4)) if mixed.paced_visits is None else mixed.paced_visits,
        distances=ways,
        has_skills=bool(orders.lacks_skills.any()),
        has_pickups=bool(orders.pickup.any()),
        has_reloads=bool((types.max_trips[is_on_offer] > 1).any()),
        least_rate=float(types.rate.min(where=is_on_offer, initial=1)),
        least_fixed_cost=float(types.fixed_cost[is_on_offer].min() * unit) if is_on_offer.any() else 0.0,
        stop_load=int(2**LOAD_BITS / orders.stops.sum()),
        time_per_length=region.places.time_scale / region.places.scale / unit,
    )


def _types_at(mixed: MixedFleet, region: Region) -> np.ndarray:
    """By node and type, whether the type may leave there."""
    types, sites, is_at = (
        mixed.types,
        region.sites,
        np.zeros((len(region.places), len(mixed.count)), np.bool_),
    )
    is_at[sites] = ((types.home == ANY_DEPOT) | (types.home == mixed.site_rows[sites, None])) & (
        mixed.count > 0
    )
    if mixed.times is not None:
        _, _, opens, closes = mixed.times.hours[sites].T[:, :, None]
        is_at[sites] &= np.maximum(opens, types.opens) <= np.minimum(closes, types.closes)
    return is_at


def _type_records(mixed: MixedFleet, unit: float, load_unit: float) -> np.ndarray:
    types, records = mixed.types, np.zeros(len(mixed.count), TYPE)
    for name in ("rate", "pace", "max_duration", "opens", "closes", "reload_time", "skill_set"):
        records[name] = getattr(types, name)
    records["fixed_cost"], records["time_rate"] = types.fixed_cost * unit, types.time_rate * unit
    records["max_length"] = types.max_length * (unit * (1 + RADIUS_TOLERANCE / 2))
    records["capacity"], records["count"] = (
        scaled_capacity(types.capacities[:, 0], load_unit),
        _whole(mixed.count),
    )
    records["max_stops"], records["max_trips"] = _whole(types.max_stops), _whole(types.max_trips)
    records["pace_number"], records["kind"] = types.alike("pace")[1], types.alike()[1]
    if mixed.times is not None:
        records["schedule"] = types.alike("pace", "max_duration", "opens", "closes", "reload_time")[1]
    return records


def _order_records(mixed: MixedFleet, spans: Floats, unit: float, load_unit: float) -> np.ndarray:
    """The search's distances hold the `spans` already."""
    orders, records = mixed.orders, np.zeros(len(spans), ORDER)
    records["skip_cost"] = np.minimum(np.round(orders.skip_cost * unit), LEFT_OUT / 2)
    records["pickup"], records["peak"] = np.ceil(orders.pickup * load_unit), np.ceil(orders.peak * load_unit)
    records["length"] = np.round((orders.length - spans) * unit)
    records["release"], records["stops"], records["due"] = orders.release, orders.stops, orders.due
    return records


def _whole(limits: Floats) -> Ints:
    return np.minimum(limits, _UNLIMITED).astype(np.int64)
