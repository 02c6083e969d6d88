"""Checks what a study's file says, and spells its sweeps out. It reads no other file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from depotwise.studies.options import checked, is_numeric, laid_over, option_names, suggestion
from depotwise_solver.errors import InputError
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.scenario import Scenario

MOST_SCENARIOS = 200
_TOP_KEYS = "file", "name", "within", "options", "scenario"
_SCENARIO_KEYS = "name", "depots_of", "sweep"
_COMMAND_OPTIONS = *Settings.model_fields.keys() - {"parameters"}, "workers", "priority", "detach", "output"


@dataclass(frozen=True)
class Outline:
    """A study without its problems."""

    name: str | None
    within: list[float]
    scenarios: list[Scenario]


class Faults:
    """Gathers mistakes with their places, so that a user can mend them in one go."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = {}

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._places.setdefault(str(error), []).append(place)

    def raise_any(self) -> None:
        lines = [
            f"{first}{f' and {len(others)} more' if others else ''}: {text}"
            for text, (first, *others) in self._places.items()
        ]
        if lines:
            raise InputError("\n  ".join([f"there are {len(lines)} faults:"] * (len(lines) > 1) + lines))


def outline_of(document: Mapping[str, Any]) -> Outline:
    faults, name, within = Faults(), None, list[float]()
    for key, value in document.items():
        with faults.at(f"key {key}"):
            if key not in _TOP_KEYS:
                moved = "a problem option belongs under [options]" if key in option_names() else ""
                raise InputError(moved or _unknown(key, _TOP_KEYS))
            name = _text(value) if key == "name" else name
            within = distances_from(value) if key == "within" else within
    shared = _shared_options(document, faults)
    found: list[tuple[Scenario, str | None]] = []
    with faults.at("key scenario"):
        tables = document.get("scenario")
        if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
            raise InputError("write each scenario under a line [[scenario]]; a study needs at least one")
        for number, table in enumerate(tables, 1):
            found += _scenarios(number, table, shared, faults)
        if len(found) > MOST_SCENARIOS:
            raise InputError(f"a study holds up to {MOST_SCENARIOS} scenarios, not {len(found):,}")
    faults.raise_any()
    scenarios = _linked(found, faults)
    faults.raise_any()
    return Outline(name, within, scenarios)


def distances_from(value: Any) -> list[float]:
    """The distances within which a report gives the share of demand."""
    if not (
        isinstance(value, list | tuple) and value and all(_is_number(each) and each > 0 for each in value)
    ):
        raise InputError(f"it takes a list of distances above 0, such as [25, 50, 100], not {value!r}")
    return sorted(set(map(float, value)))


def place_of(scenario: Scenario) -> str:
    return f'scenario "{scenario.name}"'


def _shared_options(document: Mapping[str, Any], faults: Faults) -> dict[str, Any]:
    shared = _options({"file": document["file"]}, "", faults) if "file" in document else {}
    with faults.at("key options"):
        if not isinstance(table := document.get("options", {}), dict):
            raise InputError("write the shared options under a line [options]")
        return laid_over(shared, _options(table, "[options], ", faults))
    return shared


def _options(
    table: Mapping[str, Any], place: str, faults: Faults, others: Sequence[str] = ()
) -> dict[str, Any]:
    """The table's sound options. `others` are further keys that it may have."""
    options = {}
    for key, value in table.items():
        with faults.at(f"{place}key {key}"):
            if key not in (*others, *option_names()):
                raise InputError(_unknown(key, [*others, *option_names()]))
            if key not in others:
                options[key] = checked(key, value)
    return options


def _scenarios(
    number: int, table: Mapping[str, Any], shared: Mapping[str, Any], faults: Faults
) -> list[tuple[Scenario, str | None]]:
    """One scenario, or a sweep's. Each comes with the name that its `depots_of` gives."""
    name, source, found = "", None, []
    with faults.at(f"scenario {number}, key name"):
        name = _text(table.get("name"))
    place = f'scenario "{name}"' if name else f"scenario {number}"
    own = _options(table, f"{place}, ", faults, _SCENARIO_KEYS)
    if "depots_of" in table:
        with faults.at(f"{place}, key depots_of"):
            source = _text(table["depots_of"])
    steps = [Scenario(name=name)]
    if "sweep" in table:
        with faults.at(f"{place}, key sweep"):
            steps = _steps(name, table["sweep"], own)
    with faults.at(place):
        for step in steps:
            options = laid_over(shared, own | step.options)
            found.append((replace(step, options=options), source))
    return found


def _steps(name: str, sweep: Any, own: Mapping[str, Any]) -> list[Scenario]:
    if not (isinstance(sweep, dict) and len(sweep) == 1):
        raise InputError(
            f"it takes one option and its values, such as {{ depot_count = [3, 4] }}, not {sweep!r}"
        )
    ((option, values),) = sweep.items()
    numeric = list(filter(is_numeric, option_names()))
    if _is_the_commands(option):
        raise InputError(f"{option} is a job option, and only problem options can be swept")
    if option not in numeric:
        raise InputError(f"{option!r} is not a numeric option; {suggestion(option, numeric)}")
    if option in own:
        raise InputError(f"{option} is swept, so the scenario cannot also have it as a key")
    if not (isinstance(values, list) and values and all(map(_is_number, values))):
        raise InputError(f"{option} needs a list of numbers, such as [3, 4], not {values!r}")
    if twice := [value for position, value in enumerate(values) if value in values[:position]]:
        raise InputError(f"{option} has the value {twice[0]} twice")
    return [
        Scenario(name=f"{name} {value}", sweep=name, swept=option, options={option: checked(option, value)})
        for value in values
    ]


def _linked(found: Sequence[tuple[Scenario, str | None]], faults: Faults) -> list[Scenario]:
    """Turn the names of `depots_of` into positions."""
    names, scenarios = [scenario.name for scenario, _ in found], []
    for position, (scenario, source) in enumerate(found):
        with faults.at(place_of(scenario)):
            if names.index(scenario.name) < position:
                raise InputError("another scenario has this name; give each its own")
            if "file" not in scenario.options:
                raise InputError('the key file is missing; begin the study with file = "customers.csv"')
        with faults.at(f"{place_of(scenario)}, key depots_of"):
            if source is not None and source not in names:
                if steps := [each.name for each, _ in found if each.sweep == source]:
                    raise InputError(f"{source!r} is a sweep; name one of its steps, such as {steps[0]!r}")
                raise InputError(f"there is no scenario {source!r}; {suggestion(source, names)}")
            ancestor = source
            for _ in names:
                if ancestor == scenario.name:
                    raise InputError("this leads back to the scenario itself; let one choose its own depots")
                ancestor = found[names.index(ancestor)][1] if ancestor in names else None
            scenarios.append(replace(scenario, depots_of=None if source is None else names.index(source)))
    return scenarios


def _unknown(key: str, known: Sequence[str]) -> str:
    if _is_the_commands(key):
        return f"this is a job option, which the command takes: --{key.replace('_', '-')}"
    if key == "options":
        return "write each option on a line of its own, without a table of this name around them"
    if key in _TOP_KEYS:
        return "this belongs at the top of the file, above [options]"
    if key in _SCENARIO_KEYS:
        return "this belongs to a scenario, under its line [[scenario]]"
    return f"there is no such key; {suggestion(key, known)}"


def _is_the_commands(key: str) -> bool:
    return key.replace("-", "_") in _COMMAND_OPTIONS


def _text(value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise InputError("it is missing" if value is None else f"it takes a name in quotes, not {value!r}")
    return value.strip()


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
