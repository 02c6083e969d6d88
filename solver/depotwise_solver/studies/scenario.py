"""A scenario as it was submitted, and how far it has got."""

from dataclasses import dataclass, field
from typing import Any

from depotwise_solver.model.solution import Solution


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """All but the problem. It is stored as JSON, so it may gain only fields with defaults."""

    name: str
    depots_of: int | None = None
    """The position of the scenario whose depots it must open."""
    refusal: str = ""
    """Why it provably has no solution. It then has no problem either."""
    sweep: str = ""
    """The name of the sweep that it is a step of."""
    swept: str = ""
    """The option that the sweep changes."""
    options: dict[str, Any] = field(default_factory=dict)
    """As the study's file has them, with those that all scenarios share."""
    notes: list[str] = field(default_factory=list)
    """What reading its files had to say."""


@dataclass(frozen=True, eq=False)
class Standing:
    """A scenario's best solution so far, or why it has none."""

    solution: Solution | None = None
    reason: str = ""
    is_refused: bool = False
    """Whether it provably has no solution, and so gets no search."""
    searches: int = 0
    """How many it has had."""
    given_depots: tuple[str, ...] | None = None
    """Under `depots_of`, the depots that all this holds for."""
