"""Depotwise's own JSON problem. docs/problem.schema.json is its schema."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from depotwise.formats.files.json_text import JsonNumber, conform
from depotwise.formats.options import Options

_Positive = Annotated[JsonNumber, Field(gt=0)]
_Amount = Annotated[JsonNumber, Field(ge=0)]


class JsonProblem(BaseModel):
    """An unknown key is refused, since it might be a constraint."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    schema_address: str = Field("", alias="$schema")
    format_version: Annotated[int, Field(ge=1, le=1)] = 1
    name: str = ""
    customers: list[dict[str, Any]]
    depots: list[dict[str, Any]] | None = None
    vehicles: list[dict[str, Any]] | None = None
    vehicle_capacity: _Positive | None = None
    depot_cost: _Amount | None = None
    route_cost: _Amount | None = None
    cost_per_km: _Positive | None = None
    speed: _Positive | None = None
    detour_factor: _Positive | None = None
    max_duration: Any = None
    max_depots: Annotated[int, Field(ge=1)] | None = None
    min_depots: Annotated[int, Field(ge=1)] | None = None
    depot_capacity: _Positive | None = None
    max_radius: _Amount | None = None
    anywhere: StrictBool | None = None
    periods: _Positive | None = None
    demand_factor: _Positive | None = None
    split: StrictBool | None = None
    allow_unserved: StrictBool | None = None
    use: Any = None
    distances: list[Any] | None = None
    durations: list[Any] | None = None

    @staticmethod
    def of(document: Any) -> "JsonProblem":
        return conform(document, JsonProblem)

    def figures_unlike(self, options: Options) -> list[str]:
        """The keys for the whole problem that this file has, and for which the options have nothing."""
        own = self.under(options)
        names = [
            name for name, value in vars(options).items() if value is None and getattr(own, name) is not None
        ]
        return [repr("vehicle_capacity" if name == "capacity" else name) for name in names]

    def under(self, options: Options) -> Options:
        """The options, with this file's values where they have none."""
        own = {
            name: value
            for name, value in self
            if name in vars(options) and name not in ("depots", "vehicles")
        }
        own["capacity"] = self.vehicle_capacity if options.vehicles is None else None
        if options.speed is not None:
            own["durations"] = None
        if options.durations is not None:
            own["speed"] = None
        if options.roads is not None:
            own |= dict.fromkeys(("speed", "detour_factor", "distances", "durations"))
        return replace(options, **{name: own[name] for name in own if getattr(options, name) is None})
