"""What a request may hold. A form's fields are the command's options, whichever those are."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, get_args, get_type_hints

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, WithJsonSchema, create_model

from depotwise.cli.options import JobOptions, ProblemFile
from depotwise.formats.keywords import Keywords
from depotwise_solver.plans.settings import Settings

PICKED = {"roads": "A map that the server offers.", "profile": "A profile that the server offers."}
"""The options for which a request gives a name that the operator offers."""
UPLOADED = frozenset(
    {name for name, hint in get_type_hints(Keywords).items() if hint is Any}
    | {name for name, hint in get_type_hints(ProblemFile).items() if Path in (hint, *get_args(hint))}
).difference(PICKED)
"""The options that name a file, for which a request sends the file itself."""
CHANGEABLE = (
    *("capacity", "max_depots", "min_depots", "depot_cost", "depot_capacity"),
    *("route_cost", "cost_per_km", "demand_factor", "periods"),
)
"""The options that can be laid over a stored problem, since they need nothing from its files."""

_RENAMED = {"assignments": "set"}
_CLOSED = ConfigDict(extra="forbid", allow_inf_nan=False)
_BINARY = {"type": "string", "format": "binary"}
_EXAMPLE: dict[str, Any] = {
    "vehicle_capacity": 10,
    "customers": [{"id": "A", "x": 0, "y": 3, "demand": 4}, {"id": "B", "x": 9, "y": 4, "demand": 7}],
    "depots": [{"id": "North", "x": 5, "y": 9, "opening_cost": 20}],
}


def _upload(value: object) -> Path:
    """Only a part that is a file arrives as a path. Text never becomes one."""
    if not isinstance(value, Path):
        raise ValueError("send the file itself, as curl does with -F NAME=@FILE; the server opens no path")
    return value


def _upload_or_job(value: object) -> Path | int:
    return int(value) if isinstance(value, str) and value.isdecimal() and len(value) < 19 else _upload(value)


Upload = Annotated[Path, PlainValidator(_upload), WithJsonSchema(_BINARY)]
_Start = Annotated[
    Path | int, PlainValidator(_upload_or_job), WithJsonSchema({"anyOf": [_BINARY, {"type": "integer"}]})
]
_Priority = Annotated[int, Field(description="A higher one is served first.")]


def _options(group: type, **replaced: Any) -> dict[str, Any]:
    """The fields of a model, from a dataclass of the command's options."""
    hints, found = get_type_hints(group, include_extras=True), {}
    for option in fields(group):
        name, (kind, about) = option.name, get_args(hints[option.name])
        kind = Upload | None if name in UPLOADED else str | None if name in PICKED else kind
        marks = {"x-group": about.rich_help_panel} | ({"x-changeable": True} if name in CHANGEABLE else {})
        default = None if name == "file" else option.default
        described = Field(default, description=PICKED.get(name, about.help), json_schema_extra=marks)
        found[_RENAMED.get(name, name)] = kind, described
    return found | replaced


def group_from(group: type, values: dict[str, Any]) -> Any:
    """The reverse: the dataclass, from a form's values."""
    names = {option.name: _RENAMED.get(option.name, option.name) for option in fields(group)}
    return group(**{name: values[field] for name, field in names.items()})


class _Queueing(BaseModel):
    model_config = _CLOSED

    name: str | None = Field(None, max_length=1_000, description="What the job is called.")
    priority: _Priority = 0
    key: str | None = Field(None, description="If a job has this key already, the reply is that job.")


class CheckBody(BaseModel):
    model_config = _CLOSED | ConfigDict(json_schema_extra={"examples": [{"problem": _EXAMPLE}]})

    problem: dict[str, Any]


class JobBody(_Queueing):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"problem": _EXAMPLE, "settings": {"effort": 0.1}, "name": "Monday"}]}
    )

    problem: dict[str, Any]
    settings: Settings = Settings()


JobForm = create_model(
    "JobForm",
    __base__=_Queueing,
    **_options(ProblemFile),
    **_options(JobOptions),
    instance=(
        int | None,
        Field(None, description="A stored problem in place of `file`, as a status names it."),
    ),
    start_from=(_Start | None, Field(None, description="Routes to improve on: a file, or a job's id.")),
)
CheckForm = create_model(
    "CheckForm",
    __config__=_CLOSED,
    **_options(ProblemFile, file=(Upload, Field(description="The problem."))),
    solution=(Upload | None, Field(None, description="Routes to cost, and to check against every rule.")),
)
StudyForm = create_model(
    "StudyForm",
    __config__=_CLOSED,
    study=(Upload, Field(description="The TOML file of scenarios.")),
    files=(list[Upload], Field([], description="Each file that the study names. May repeat.")),
    **_options(JobOptions),
    priority=(_Priority, 0),
)
