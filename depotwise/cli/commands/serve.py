"""The command that serves the HTTP API and the dashboard."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from depotwise.cli.interrupts import Terminated
from depotwise.cli.service_logs import LogOptions
from depotwise.server.policy import Limits, Policy, offers_from, take_token
from depotwise_solver.ranges import WORKERS


def _limit(metavar: str, text: str) -> Any:
    return typer.Option(min=1, metavar=metavar, help=text, rich_help_panel="Limits")


def _offer(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{text} May repeat.", rich_help_panel="Roads")


@dataclass(frozen=True)
class _LimitOptions:
    max_upload: Annotated[int, _limit("MIB", "The size of a request's body.")] = Limits.upload
    max_queued: Annotated[int, _limit("N", "Unfinished jobs at which more are refused.")] = Limits.queued
    max_streams: Annotated[int, _limit("N", "Open event streams, and likewise uploads.")] = Limits.streams


@dataclass(frozen=True)
class _Offers:
    maps: Annotated[list[str] | None, _offer("--map", "NAME=SOURCE", "A map or an OSRM URL to offer.")] = None
    profiles: Annotated[list[str] | None, _offer("--profile", "NAME=FILE", "A Lua profile to offer.")] = None


@dataclass(frozen=True)
class _Address:
    host: Annotated[str, typer.Option(metavar="H", help="Beyond loopback, set DEPOTWISE_API_TOKEN.")] = (
        "127.0.0.1"
    )
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="P", help="0 takes a free one.")] = 8000
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name of this server. May repeat.")
    ] = None


def serve(
    address: _Address,
    limits: _LimitOptions,
    offers: _Offers,
    logs: LogOptions,
    workers: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=WORKERS.most,
            metavar="N",
            show_default="one per core; 0 with an outside database",
            help="Workers to start if none is running.",
        ),
    ] = None,
) -> None:
    """Serve the HTTP API and the dashboard, until Ctrl-C."""
    with logs.applied(quiet=True), suppress(Terminated):
        policy = Policy.of(
            address.host,
            address.allow_host or (),
            take_token(),
            Limits(limits.max_upload, limits.max_queued, limits.max_streams),
            offers_from(offers.maps or (), offers.profiles or ()),
        )
        from depotwise.server.main import run_server

        run_server(address.host, address.port, policy, workers)


COMMANDS = (serve,)
