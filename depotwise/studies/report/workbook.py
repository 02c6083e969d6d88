"""A comparison as the sheets of a workbook."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.studies.report import words
from depotwise.studies.report.assumptions import assumptions, explanations
from depotwise.studies.report.networks import ScenarioNetwork, distances_of, networks_of, sites_of
from depotwise.writers import tables, workbook
from depotwise.writers.tables import Field, Kind, Table
from depotwise_solver.figures import figure
from depotwise_solver.model.evaluation import cost_column

_Row = dict[str, Any]


def write(comparison: Comparison, file: BinaryIO) -> None:
    networks = networks_of(comparison)
    by_name = {network.scenario.name: network for network in networks}
    stop_count = sum(len(network.homes) for network in networks)
    remarks = [("Customers", f"left out, as a sheet cannot hold {stop_count:,} rows")]
    sheets = {
        "Scenarios": _table(
            _scenario(comparison, each, by_name.get(each.name)) for each in comparison.scenarios
        ),
        "Savings": _table(_savings(comparison, network) for network in networks if network.baseline),
        "Sites": _sites(networks),
        "Depots": _table(row for network in networks for row in _depots(network)),
        "Fleet": _table(
            {"scenario": each.scenario.name} | use._asdict() for each in networks for use in each.fleet
        ),
        "Unserved": _table(islice(_unserved(networks), workbook.MOST_ROWS)),
        "Distances": _table(_distances(each, distances_of(comparison, networks)) for each in networks),
        "Customers": _customers(networks) if 0 < stop_count <= workbook.MOST_ROWS else [],
        "Assumptions": _assumptions(comparison, remarks if stop_count > workbook.MOST_ROWS else []),
    }
    workbook.write_sheets(((name, table) for name, table in sheets.items() if table), file)


def _scenario(comparison: Comparison, scenario: ScenarioResult, network: ScenarioNetwork | None) -> _Row:
    saved, base = comparison.saving(scenario.name), comparison.scenarios[0].cost
    row = {
        "scenario": scenario.name,
        "cost": scenario.cost,
        "saving": saved,
        "saving_percent": 100 * saved / base if saved is not None and base else None,
        "remarks": ", ".join(words.remarks(comparison, scenario)),
    }
    if network is not None:
        solution, costs = network.placed.solution, words.costs_of(comparison, scenario)
        row |= {cost_column(term): cost for term, cost in costs.items()} | {
            "depots": len(solution.depots),
            "routes": len(solution.routes),
            "demand": words.demand_of(scenario),
            "customers_moved": network.moved_count if network.baseline else None,
            "noise": solution.noise,
            "within_noise_of": "; ".join(words.ties(comparison, scenario)),
        }
    return row | {"state": scenario.state, "reason": scenario.reason, "job": scenario.job}


def _savings(comparison: Comparison, network: ScenarioNetwork) -> _Row:
    return {
        "scenario": network.scenario.name,
        "saving": comparison.saving(network.scenario.name),
        **words.savings(comparison, network.scenario),
        "remarks": ", ".join(words.remarks(comparison, network.scenario)),
    }


def _sites(networks: Sequence[ScenarioNetwork]) -> Table:
    sites = sites_of(networks)
    taken = {"site", "name", "chosen_in", *(name for site in sites[:1] for name in site.inputs)}
    headers = [tables.claim(network.scenario.name, taken) for network in networks]
    return _table(
        {"site": site.id, "name": site.title, "chosen_in": site.chosen}
        | {header: "open" * is_open for header, is_open in zip(headers, site.is_open, strict=True)}
        | site.inputs
        for site in sites
    )


def _depots(network: ScenarioNetwork) -> Iterable[_Row]:
    """The solution's own table, without the user's columns."""
    fields = [field for field in tables.depots(network.placed) if field.kind is not Kind.CARRIED]
    titles = network.placed.site_titles(network.placed.costed_sites)
    for title, *cells in zip(titles, *(field.cells(slice(None)) for field in fields), strict=True):
        row = dict(zip((field.header for field in fields), cells, strict=True))
        yield {"scenario": network.scenario.name, "depot": row["depot"], "name": title} | row


def _unserved(networks: Sequence[ScenarioNetwork]) -> Iterable[_Row]:
    for network in networks:
        for each in network.placed.solution.unserved:
            yield {"scenario": network.scenario.name} | asdict(each)


def _distances(network: ScenarioNetwork, distances: Sequence[float]) -> _Row:
    unit = network.placed.solution.distance_unit
    headers = (f"percent_within_{figure(distance)}_{unit}".rstrip("_") for distance in distances)
    shares = (100 * share for share in network.shares_within(distances))
    return {"scenario": network.scenario.name, **dict(zip(headers, shares, strict=True))}


def _customers(networks: Sequence[ScenarioNetwork]) -> Table:
    def columns(network: ScenarioNetwork) -> dict[str, Any]:
        placed = network.placed
        return {
            "scenario": np.full(len(network.homes), network.scenario.name, object),
            "customer": placed.solution.routes.customers.astype(object),
            "depot": placed.solution.depots.ids[network.homes].astype(object),
            "moved": np.where(network.moved, "yes", "no").astype(object),
            "demand": placed.problem.customers.demand[placed.routes.customers],
            "distance_from_depot": network.reach,
            "cost_to_serve": placed.breakdown.cost_to_serve,
        }

    parts = list(map(columns, networks))
    return [Field(name, np.concatenate([part[name] for part in parts]), Kind.FIGURE) for name in parts[0]]


def _assumptions(comparison: Comparison, remarks: Sequence[tuple[str, str]]) -> Table:
    shared, own = assumptions(comparison)
    general = [("Study", comparison.name), ("Answer", " ".join(words.answer(comparison))), *shared]
    groups = [
        ("all", [*general, *explanations(comparison), *remarks]),
        *zip((scenario.name for scenario in comparison.scenarios), own, strict=True),
    ]
    return _table(
        {"scenario": name, "item": item, "value": value} for name, rows in groups for item, value in rows
    )


def _table(rows: Iterable[Mapping[str, Any]]) -> Table:
    """A column for each key of any row, in the order of the row with the most."""
    listed = list(rows)
    names = dict.fromkeys(name for row in sorted(listed, key=len, reverse=True) for name in row)
    return [_field(name, [row.get(name) for row in listed]) for name in names]


def _field(name: str, cells: list[Any]) -> Field:
    kinds = set(map(type, cells)) - {type(None)}
    if float in kinds and kinds <= {float, int} and name not in ("latitude", "longitude", "x", "y"):
        return Field(name, np.array(cells, np.float64), Kind.FIGURE)
    return Field(name, np.array(cells, object))
