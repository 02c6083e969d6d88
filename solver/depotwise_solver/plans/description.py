"""What is known of each method without loading it: its scope and its settings.

No description imports numba, so methods can be listed and settings checked at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from depotwise_solver.errors import InputError
from depotwise_solver.plans.scope import Scope
from depotwise_solver.ranges import LARGEST_SETTING, LARGEST_WHOLE, shown


class MethodParameters(BaseModel):
    """What `--set` changes. Each field is a number, a flag or a `Literal`, with a default and a docstring."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


P_co = TypeVar("P_co", bound=MethodParameters, covariant=True)


@dataclass(frozen=True)
class Description(Generic[P_co]):
    name: str
    summary: str
    """A sentence or two, with the paper's authors and year."""
    scope: Scope
    parameters: type[P_co]
    takes_start: bool = False
    """Whether it can improve given routes. Its module then provides `make_plan_from`."""

    def parameters_with(self, changes: Mapping[str, object]) -> P_co:
        """Return the defaults with the changes laid over them, or raise `InputError`."""
        names = self.parameters.model_fields
        for name in changes:
            if name not in names:
                choices = f"choose from {', '.join(names)}" if names else "it has none"
                raise InputError(f"the method {self.name} has no setting {name!r}; {choices}")
        try:
            parameters = self.parameters.model_validate(changes)
        except ValidationError as error:
            fault = error.errors()[0]
            if not fault["loc"]:
                raise InputError(f"{self.name}: {fault['msg'].removeprefix('Value error, ')}") from None
            raise self._refusal(str(fault["loc"][0]), changes) from None
        for name, value in parameters:
            if type(value) in _LARGEST and value > (most := _LARGEST[type(value)])[0]:
                raise self._refusal(name, changes, f" and <= {most[1]}")
        return parameters

    def _refusal(self, name: str, changes: Mapping[str, object], more: str = "") -> InputError:
        values = f"{self.valid_values(name)}{more}"
        return InputError(f"the setting {name} of {self.name} takes {values}, not {shown(changes[name])}")

    def valid_values(self, name: str) -> str:
        """In words, such as "a whole number >= 1"."""
        schema = self.parameters.model_json_schema()["properties"][name]
        schema = schema.get("anyOf", [schema])[0]
        if "enum" in schema:
            return " or ".join(map(str, schema["enum"]))
        bounds = " and ".join(f"{sign} {schema[key]:g}" for key, sign in _SIGNS.items() if key in schema)
        return f"{_KINDS[schema['type']]} {bounds}".strip()


_LARGEST = {int: (LARGEST_WHOLE, "2^63 - 1"), float: (LARGEST_SETTING, f"{LARGEST_SETTING:g}")}
"""For the settings that have no bound of their own."""
_KINDS = {"boolean": "true or false", "integer": "a whole number", "number": "a number"}
_SIGNS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}
