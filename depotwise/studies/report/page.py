"""A comparison as one HTML file. It has no script, so it prints and mails as it looks."""

import math
from collections import Counter
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, BinaryIO

import numpy as np
from jinja2 import Environment, StrictUndefined

from depotwise.figures import amount, listed
from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.studies.report import curves, maps, words
from depotwise.studies.report.assumptions import assumptions, explanations
from depotwise.studies.report.networks import ScenarioNetwork, distances_of, networks_of, sites_of
from depotwise.writers import colours, facts
from depotwise_solver.figures import counted, figure

_TERM_COLOURS = (
    "#1f3a63",
    "#b83aa5",
    "#12916a",
    "#c79500",
    "#e0621a",
    "#7fa9e6",
    "#5b3fa8",
    "#58b8c4",
    "#8a949e",
)
_MOST_SITES, _MOST_LOADS, _MOST_NAMES = 100, 15, 8


def write(comparison: Comparison, file: BinaryIO) -> None:
    networks = networks_of(comparison)
    drawn, backdrops = maps.maps_of(networks)
    terms, sites, distances = (
        _terms(comparison, networks),
        sites_of(networks),
        distances_of(comparison, networks),
    )
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    templates.filters |= {"amount": amount, "figure": figure, "counted": counted, "signed": words.signed}
    shared, own = assumptions(comparison)
    parts = templates.from_string(_own("page.html")).generate(
        comparison=comparison,
        baseline=comparison.scenarios[0],
        answer=words.answer(comparison),
        terms=terms,
        rows=[_row(comparison, scenario, terms) for scenario in comparison.scenarios],
        curves=curves.curves_of(comparison),
        chart=curves,
        maps=[(each, _changes(each.network)) for each in drawn],
        backdrops=backdrops,
        networks=networks,
        sites={kind: [site for site in sites if site.chosen == kind] for kind in ("every", "some", "none")},
        site_inputs=sites,
        most_sites=_MOST_SITES,
        loads=[_loads(network) for network in networks],
        fleets=[_fleet(network) for network in networks],
        vehicle_types=list(dict.fromkeys(use.type for network in networks for use in network.fleet)),
        distances=distances,
        shared=shared,
        own=list(zip(comparison.scenarios, own, strict=True)),
        explanations=explanations(comparison),
        style=f":root {{ --land: {colours.LAND}; --sea: {colours.SEA}; }}\n{_own('page.css')}",
    )
    file.writelines(part.encode(errors="replace") for part in parts)


def _terms(comparison: Comparison, networks: Sequence[ScenarioNetwork]) -> dict[str, str]:
    """The colour of each term that any scenario pays."""
    costs = [words.costs_of(comparison, network.scenario) for network in networks]
    coloured = zip(costs[0] if costs else (), _TERM_COLOURS, strict=False)
    return {term: colour for term, colour in coloured if any(each[term] for each in costs)}


def _row(comparison: Comparison, scenario: ScenarioResult, terms: dict[str, str]) -> dict[str, Any]:
    dearest = max(each.cost or 0 for each in comparison.scenarios) or 1
    costs = words.costs_of(comparison, scenario)
    saved, best = comparison.saving(scenario.name) or 0, words.cheapest(comparison)
    remarks = words.remarks(comparison, scenario)
    is_unlike = (
        words.has_other_demand(comparison, scenario) or scenario.left_out != comparison.scenarios[0].left_out
    )
    is_unclear = words.WITHIN_NOISE in remarks or is_unlike or not saved
    if best and scenario is not best and best is not comparison.scenarios[0] and "baseline" not in remarks:
        remarks += ["within the noise of the cheapest"] * bool(
            comparison.within_noise(scenario.name, best.name)
        )
    return {
        "scenario": scenario,
        "remarks": ["cheapest"] * (scenario is best) + remarks,
        "costs": costs,
        "savings": words.savings(comparison, scenario),
        "bars": [(term, 100 * costs[term] / dearest) for term in terms if costs.get(term)],
        "saving": words.saving(comparison, scenario),
        "tone": "unclear" if is_unclear else "saves" if saved > 0 else "costs",
        "per_unit": amount(scenario.cost / demand)
        if scenario.cost and (demand := words.demand_of(scenario))
        else "-",
    }


def _fleet(network: ScenarioNetwork) -> dict[str, Any]:
    """The vehicles of each type at all depots together, and the first of the unserved."""
    vehicles = Counter[str]()
    for use in network.fleet:
        vehicles[use.type] += use.vehicles
    solution = network.placed.solution
    return {
        "name": network.scenario.name,
        "vehicles": vehicles,
        "total": vehicles.total() or len(solution.routes),
        "trips": len(solution.routes),
        "unserved": words.unserved_count(network.scenario),
        "reasons": solution.unserved[:_MOST_NAMES],
        "more": max(len(solution.unserved) - _MOST_NAMES, 0),
    }


def _changes(network: ScenarioNetwork) -> list[str]:
    if network.baseline is None:
        return []
    titles = network.baseline.depots | network.depots
    sentences = [
        f"{verb} {listed([titles[depot] for depot in depots[:_MOST_NAMES]], len(depots), ', ')}."
        for verb, depots in (("Opens", network.opens), ("Closes", network.closes))
        if depots
    ]
    moved = network.moved_count
    return [
        *sentences,
        f"{counted(moved, 'customer')} move{'s' * (moved == 1)}." if moved else "No customer moves.",
    ]


def _loads(network: ScenarioNetwork) -> dict[str, Any]:
    """A bar is full at its depot's capacity or, without one, at the largest load."""
    depots, titles = network.placed.solution.depots, list(network.depots.values())
    bars = []
    for row in np.sort(facts.fullest(depots, _MOST_LOADS)).tolist():
        depot = depots[row]
        is_limited = math.isfinite(depot.capacity)
        share = depot.load / ((depot.capacity if is_limited else depots.loads.max()) or 1)
        of = f" of {amount(depot.capacity)}" if is_limited else ""
        load = amount(round(depot.load, 6), 1e6 * (depot.load >= 1000))
        bars.append({"title": titles[row], "share": share, "is_limited": is_limited, "load": f"{load}{of}"})
    return {"name": network.scenario.name, "bars": bars, "more": len(depots) - len(bars)}


def _own(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")
