"""GeoJSON points (RFC 7946) as a table: a row for each feature, with its properties as columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from depotwise.formats.planner.vocabulary import CUSTOMERS
from depotwise.formats.tables.frames import from_records
from depotwise.formats.tables.table import Table
from depotwise_solver.errors import InputError

NO_POINT = "#NO POINT"
"""The longitude and the latitude of a feature that is no point."""

_STANDARD = {"type", "id", "features", "geometry", "bbox", "crs"}
_DEGREES = re.compile(r"CRS:?84|EPSG:+(4326|4258|4269)")


def from_geojson(document: dict[str, Any], origin: str) -> Table:
    features = document.get("features", [document])
    if not isinstance(features, list):
        raise InputError(f"{origin}: .features must be a list")
    if (system := document.get("crs")) and not _DEGREES.search(str(system)):
        raise InputError(f"{origin}: .crs is not longitude and latitude; export the layer in EPSG:4326")
    points = list(map(_point, features))
    features = [feature if isinstance(feature, dict) else {} for feature in features]
    rows = [
        {"id": feature["id"]} | _properties(feature) if "id" in feature else _properties(feature)
        for feature in features
    ]
    table = from_records(rows, origin, ".features[{}]")
    # Properties may repeat the place, and go stale when a point is moved.
    kept = [
        c for c in table.columns if CUSTOMERS.meanings(c.header).keys().isdisjoint(("latitude", "longitude"))
    ]
    return replace(table, columns=(*from_records(points, origin, "").columns, *kept))


def foreign_members(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """What the collection and its features hold beside the standard's members, and the table has not."""
    if "features" in document:
        yield {key: value for key, value in document.items() if key not in _STANDARD}
    for feature in document.get("features", [document]):
        if isinstance(feature, dict) and (keys := feature.keys() - _STANDARD - {"properties"}):
            yield {key: feature[key] for key in sorted(keys)}


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        return {}
    if "id" in feature and any(key != "id" and CUSTOMERS.meanings(key).get("id") == 0 for key in properties):
        return {"id": None} | properties
    return properties


def _point(feature: Any) -> dict[str, Any]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [longitude, latitude, *_]}}:
            return {"longitude": longitude, "latitude": latitude}
        case {"geometry": {"type": "MultiPoint", "coordinates": [[longitude, latitude, *_]]}}:
            return {"longitude": longitude, "latitude": latitude}
    return {"longitude": NO_POINT, "latitude": NO_POINT}
