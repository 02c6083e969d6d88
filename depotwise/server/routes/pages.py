"""The dashboard, and the page of the schema. Both fetch nothing but this server's own files."""

import base64
import hashlib
import json
from functools import cache
from importlib.resources import files
from typing import Any

from fastapi import APIRouter, Request, Response
from jinja2 import Environment, StrictUndefined
from starlette.responses import HTMLResponse

from depotwise.server.refusals import RefusalError
from depotwise.writers import report
from depotwise.writers.report.map_data import STREET_MAP_HOST

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css"}


@router.get("/")
def dashboard() -> Response:
    return HTMLResponse(_own()["index.html"], headers=_policy())


@router.get("/docs")
def reference(request: Request) -> Response:
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    templates.filters["pretty"] = lambda value: json.dumps(value, indent=2)
    page = templates.from_string(_own()["reference.html"]).render(schema=request.app.openapi())
    return HTMLResponse(page, headers=_policy())


@router.get("/page/{name}")
def page_file(name: str) -> Response:
    if name not in _own() or (kind := name.rpartition(".")[2]) not in _MEDIA_TYPES:
        raise RefusalError(404, "the dashboard has no such file")
    return Response(_own()[name], media_type=_MEDIA_TYPES[kind])


@cache
def _own() -> dict[str, Any]:
    own = {file.name: file.read_text("utf-8") for file in (files("depotwise.server") / "page").iterdir()}
    return own | {"report.css": report.COLOURS + report.page_file("page.css")}


@cache
def _policy() -> dict[str, str]:
    """The map is the report in a frame, which inherits this. So it allows the report's script and tiles."""
    digest = base64.b64encode(hashlib.sha256(report.page_script().encode()).digest()).decode()
    return {
        "Content-Security-Policy": f"default-src 'none'; script-src 'self' 'sha256-{digest}'; "
        f"style-src 'self' 'unsafe-inline'; img-src data: {STREET_MAP_HOST}; "
        f"connect-src 'self' {STREET_MAP_HOST}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    }
