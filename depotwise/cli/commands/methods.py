"""The `methods` command, and the reading of `--set`."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from depotwise_solver.errors import InputError

if TYPE_CHECKING:
    from depotwise_solver.plans.description import Description, MethodParameters
    from depotwise_solver.plans.scope import Scope

_WIDTH = 100


def methods(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show only this method.")] = None,
) -> None:
    """List the methods, the problems that each takes, and its settings."""
    from depotwise_solver.plans.methods import METHODS, describe_method

    names = list(METHODS) if name is None else [name]
    print("\n\n".join("\n".join(_lines(describe_method(name))) for name in names))


def parameters_from(method: str, assignments: Sequence[str]) -> dict[str, Any]:
    """Return the checked values of each `--set NAME=VALUE`. Of two for one name, the later holds."""
    from depotwise_solver.plans.methods import describe_method

    changes = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {assignment!r}; `depotwise methods` has the names")
        changes[name.strip().replace("-", "_")] = value.strip()
    return describe_method(method).parameters_with(changes).model_dump(exclude_unset=True)


def _lines(method: "Description[MethodParameters]") -> Iterator[str]:
    yield method.name
    yield _wrapped(method.summary, depth=1)
    yield from (_wrapped(sentence, depth=1) for sentence in _problems_taken(method.scope))
    fields = method.parameters.model_fields
    yield "  Settings, for --set NAME=VALUE:" if fields else "  No settings."
    for name, field in fields.items():
        yield f"    {name}={_shown(field.default)}  ({method.valid_values(name)})"
        yield _wrapped(field.description or "", depth=4)


def _problems_taken(scope: "Scope") -> Iterator[str]:
    from depotwise_solver.plans.scope import Feature

    taken = [feature.value for feature in Feature if feature in scope.features]
    refused = [feature.value for feature in Feature if feature not in scope.features]
    refused += [f"more than {most:,} {things}" for things, most in scope.limits.items() if most is not None]
    yield f"Takes: {'; '.join(taken) if refused else 'every problem'}."
    if refused:
        yield f"Refuses: {'; '.join(refused)}."


def _shown(default: object) -> str:
    if isinstance(default, bool):
        return str(default).lower()
    return "<unset>" if default is None else f"{default:g}" if isinstance(default, float) else str(default)


def _wrapped(text: str, depth: int) -> str:
    indent = "  " * depth
    return textwrap.fill(" ".join(text.split()), _WIDTH, initial_indent=indent, subsequent_indent=indent)


COMMANDS = (methods,)
