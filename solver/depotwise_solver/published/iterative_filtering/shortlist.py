"""The filter: the location options that have passed it, and the cheapest that were ever seen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from depotwise_solver.arrays import Ints
from depotwise_solver.model.outcome import CostedOption
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored

RUNNERS_UP = 5


@stored("filtering.routed-option")
@dataclass(frozen=True, eq=False)
class RoutedOption:
    depots: Ints
    routes: RouteSet
    cost: float
    overload: float
    """The load above the capacities of depots and vehicles."""


Option = TypeVar("Option", RoutedOption, CostedOption)


@stored("filtering.shortlist")
@dataclass(frozen=True, eq=False)
class Shortlist:
    options: tuple[RoutedOption, ...] = ()
    """Cheapest first. All are feasible, or else there is only the least overloaded."""
    leaders: tuple[CostedOption, ...] = ()
    """The cheapest feasible options ever seen, even if they were filtered out."""

    @property
    def feasible(self) -> bool:
        return bool(self.leaders)

    @property
    def runners_up(self) -> tuple[CostedOption, ...]:
        winner = self.options[0].depots.tolist()
        return tuple(option for option in self.leaders if option.depots.tolist() != winner)[:RUNNERS_UP]

    def filtered(
        self, margin: float, most: int, options: Iterable[RoutedOption], leaders: Iterable[CostedOption] = ()
    ) -> "Shortlist":
        """Add options, and keep the `most` cheapest that are within `margin` of the best."""
        everything = [*self.options, *options]
        feasible = _cheapest_of_each(option for option in everything if option.overload == 0)
        if not feasible:
            return Shortlist(tuple(sorted(everything, key=lambda option: (option.overload, option.cost))[:1]))
        costed = (CostedOption(option.depots, option.cost) for option in feasible[: RUNNERS_UP + 1])
        return Shortlist(
            tuple(option for option in feasible[:most] if option.cost <= feasible[0].cost * (1 + margin)),
            tuple(_cheapest_of_each([*self.leaders, *leaders, *costed])[: RUNNERS_UP + 1]),
        )


def _cheapest_of_each(options: Iterable[Option]) -> list[Option]:
    cheapest: dict[tuple[int, ...], Option] = {}
    for option in sorted(options, key=lambda option: option.cost):
        cheapest.setdefault(tuple(option.depots.tolist()), option)
    return list(cheapest.values())
