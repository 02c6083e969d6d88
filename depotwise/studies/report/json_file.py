"""A comparison as JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any, BinaryIO

from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.studies.report import words
from depotwise.studies.report.networks import ScenarioNetwork, distances_of, networks_of, sites_of

FORMAT_VERSION = 1


def write(comparison: Comparison, file: BinaryIO) -> None:
    networks, study = networks_of(comparison), comparison.study
    distances, sites = distances_of(comparison, networks), sites_of(networks)
    solved = {each.scenario.name: _network(comparison, each, distances) for each in networks}
    unsolved: dict[str, Any] = dict.fromkeys(_SOLVED_KEYS) | {"depots": []}
    document = {
        "format_version": FORMAT_VERSION,
        "name": comparison.name,
        "study": study and study.id,
        "state": study and study.state,
        "answer": " ".join(words.answer(comparison)),
        "scenarios": [
            _scenario(comparison, each) | solved.get(each.name, unsolved) for each in comparison.scenarios
        ],
        "sites": {
            kind: [site.id for site in sites if site.chosen == kind] for kind in ("every", "some", "none")
        },
    }
    file.write(json.dumps(document, indent=1, allow_nan=False).encode() + b"\n")


def _scenario(comparison: Comparison, scenario: ScenarioResult) -> dict[str, Any]:
    definition = scenario.definition
    return {
        "name": scenario.name,
        "job": scenario.job,
        "state": scenario.state,
        "reason": scenario.reason,
        "options": definition.options,
        "depots_of": None
        if definition.depots_of is None
        else comparison.scenarios[definition.depots_of].name,
        "settings": scenario.settings.model_dump(mode="json"),
        "cost": scenario.cost,
        "saving": comparison.saving(scenario.name),
        "within_noise": None
        if scenario is comparison.scenarios[0]
        else comparison.within_noise(scenario.name),
        "within_noise_of": words.ties(comparison, scenario),
    }


_SOLVED_KEYS = (
    *("costs", "savings", "noise", "depots", "opens", "closes", "customers_moved", "demand", "routes"),
    *("distance", "distance_unit", "loads", "fleet", "unserved", "demand_within", "notes"),
)


def _network(comparison: Comparison, network: ScenarioNetwork, distances: Sequence[float]) -> dict[str, Any]:
    solution, baseline = network.placed.solution, comparison.scenarios[0].solution
    id_of = {
        str(depot): depot for each in (baseline or solution, solution) for depot in each.depots.ids.tolist()
    }
    return {
        "costs": words.costs_of(comparison, network.scenario),
        "savings": baseline and words.savings(comparison, network.scenario),
        "noise": solution.noise,
        "depots": solution.depots.ids.tolist(),
        "opens": baseline and [id_of[depot] for depot in network.opens],
        "closes": baseline and [id_of[depot] for depot in network.closes],
        "customers_moved": baseline and network.moved_count,
        "demand": words.demand_of(network.scenario),
        "routes": len(solution.routes),
        "distance": solution.distance,
        "distance_unit": solution.distance_unit or None,
        "loads": [
            {
                "depot": depot.id,
                "load": depot.load,
                "capacity": depot.capacity if math.isfinite(depot.capacity) else None,
            }
            for depot in solution.depots
        ],
        "fleet": [use._asdict() for use in network.fleet],
        "unserved": [{"customer": each.customer, "reason": each.reason} for each in solution.unserved],
        "demand_within": [
            {"distance": distance, "share": share}
            for distance, share in zip(distances, network.shares_within(distances), strict=True)
        ],
        "notes": [*network.scenario.definition.notes, *solution.notes],
    }
