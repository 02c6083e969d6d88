"""The JSON form of Schneider and Löffler's capacitated LRP set."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from depotwise.formats.fields import id_array, parse_id
from depotwise.formats.files.json_text import JsonId, JsonNumber, conform, json_path
from depotwise.formats.options import Options
from depotwise_solver.arrays import Ids
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.validation import Kind, Locate

_KEYS = {"ids": ["index"], "coordinates": [], "opening_cost": ["costs"]}


class _Place(BaseModel):
    model_config = ConfigDict(extra="forbid")

    index: JsonId
    x: JsonNumber
    y: JsonNumber


class _Customer(_Place):
    demand: JsonNumber


class _Depot(_Place):
    capacity: JsonNumber
    costs: JsonNumber


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    customers: list[_Customer]
    depots: list[_Depot]
    vehicle_capacity: JsonNumber = Field(gt=0)
    vehicle_costs: JsonNumber = Field(ge=0)
    name: str | None = None
    type: str | None = None


def is_schneider(document: Any) -> bool:
    match document:
        case {"vehicle_costs": _} | {"depots": [{"index": _, "costs": _}, *_]}:
            return True
    return False


def parse(document: Any, name: str, options: Options) -> tuple[Problem, Locate]:
    options.refuse_geographic("a Schneider file")
    file = conform(document, _File)
    problem = Problem(
        customers=Customers(
            ids=_ids("customer", file.customers),
            coordinates=[(customer.x, customer.y) for customer in file.customers],
            demand=[customer.demand for customer in file.customers],
        ),
        depots=Depots(
            ids=_ids("depot", file.depots),
            coordinates=[(depot.x, depot.y) for depot in file.depots],
            opening_cost=[depot.costs for depot in file.depots],
            capacity=[depot.capacity for depot in file.depots],
        ),
        vehicle_capacity=file.vehicle_capacity,
        route_cost=file.vehicle_costs,
        metric=Metric.HUNDREDTHS_UP,
        name=file.name or name,
    )
    return problem, _locate


def _ids(kind: Kind, places: Sequence[_Place]) -> Ids:
    return id_array(
        [parse_id(str(place.index), _locate(kind, "ids", row)) for row, place in enumerate(places)]
    )


def _locate(kind: Kind, field: str, row: int) -> str:
    return json_path([f"{kind}s", row, *_KEYS.get(field, [field])])
