"""The HTML report: one file, with Leaflet, the page's own script and the packed solution inside it."""

import base64
import hashlib
import re
from importlib.resources import files
from pathlib import Path
from typing import BinaryIO

from jinja2 import Environment, StrictUndefined

from depotwise.writers.colours import FAULT, LAND, SEA, UNSERVED, colours_of
from depotwise.writers.faults import forbidden_legs
from depotwise.writers.layout import lay_out
from depotwise.writers.placed import PlacedSolution
from depotwise.writers.report.map_data import map_data
from depotwise.writers.report.panels import options_of, panels
from depotwise.writers.report.timeline import Timeline

_SCRIPTS = (
    "data.js",
    "view.js",
    "drawing.js",
    "faults.js",
    "map.js",
    "streets.js",
    "search.js",
    "card.js",
    "timeline.js",
    "main.js",
)
COLOURS = f":root {{ --land: {LAND}; --sea: {SEA}; --fault: {FAULT}; --unserved: {UNSERVED}; }}"


def write(placed: PlacedSolution, file: BinaryIO, _: Path) -> None:
    layout, options, script = lay_out(placed), options_of(placed), page_script()
    colours = colours_of(layout.depots, placed.homes)
    timeline = Timeline.of(placed)
    data = map_data(placed, layout, colours, options, timeline)
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    parts = templates.from_string(page_file("page.html")).generate(
        **panels(placed, colours[0], options),
        data=data,
        timeline=timeline and timeline.panel(),
        geographic=layout.geographic,
        caption=layout.caption,
        has_closed_sites=len(layout.closed) > 0,
        has_left_out=len(placed.left_out) > len(placed.unserved),
        has_forbidden_legs=len(forbidden_legs(placed, layout)) > 0,
        policy=_policy(script, data["streets"]["host"] if layout.geographic else ""),
        script=script,
        style="\n".join([_leaflet("leaflet.css"), COLOURS, page_file("page.css")]),
    )
    file.writelines(part.encode(errors="replace") for part in parts)


def _policy(script: str, tile_host: str) -> str:
    """Have the browser run this one script and fetch nothing, but for the street map's tiles if asked."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    sources = f"data: {tile_host}; connect-src {tile_host}" if tile_host else "data:"
    return (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src {sources}; "
        "base-uri 'none'; form-action 'none'"
    )


def page_script() -> str:
    leaflet = re.sub(r"//# sourceMappingURL=\S+", "", _leaflet("leaflet.js"))
    return "\n".join([leaflet, '(() => {\n"use strict";', *map(page_file, _SCRIPTS), "})();"])


def page_file(name: str) -> str:
    return (files(__name__) / "page" / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    return (files("xstatic.pkg.leaflet") / "data" / name).read_text(encoding="utf-8")
