"""Runs the server, and beside it whatever its jobs need and nobody else provides."""

import logging
import socket
import threading
from contextlib import ExitStack, closing, suppress

import uvicorn

from depotwise.endpoints import Endpoints
from depotwise.server.app import build_app
from depotwise.server.policy import Policy, address_of
from depotwise.server.service import Parts
from depotwise.server.work.backend import Backend
from depotwise.server.work.pool import Pool
from depotwise.stack import Stack
from depotwise_db import DatabaseError
from depotwise_solver.errors import DepotwiseError

_SECONDS_BETWEEN_TENDING = 1
_SECONDS_TO_FINISH = 5
_USUAL_KERNELS = "auto/untimed", "auto/location", "auto/sites", "auto/bound"
"""Its worker compiles the others when a job needs them, so that the first job waits less."""

_log = logging.getLogger(__name__)


def run_server(host: str, port: int, policy: Policy, workers: int | None) -> None:
    """Serve until interrupted. Outside servers are their operator's to staff, unless `workers` is given."""
    with ExitStack() as cleanup:
        listener = cleanup.enter_context(_listen(host, port))
        stack = Stack(endpoints := Endpoints(), workers)
        setup = endpoints.database_url, policy.limits, policy.offers
        backend = cleanup.enter_context(Backend(stack, *setup))
        service = Parts(policy, backend, cleanup.enter_context(closing(Pool(*setup))))
        staffs = endpoints.database_is_embedded if workers is None else workers > 0
        if staffs:
            stack.provide_for(_USUAL_KERNELS)
        thread = _start(service, listener, cleanup)
        print(_url_of(listener), flush=True)
        _log.info("The dashboard is at that address, and the API's reference at /docs. Ctrl-C stops it.")
        while thread.is_alive():
            thread.join(_SECONDS_BETWEEN_TENDING)
            with suppress(DatabaseError):
                stack.tend(_USUAL_KERNELS) if staffs else stack.revive()
        raise DepotwiseError("the HTTP server has ended")


def _listen(host: str, port: int) -> socket.socket:
    family, address = address_of(host)
    try:
        listener = socket.create_server((address, port), family=family, backlog=2048)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise DepotwiseError(f"cannot listen on {host}:{port}: {cause}; choose another with --port") from None
    # Connections inherit this. Without it, each reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _start(service: Parts, listener: socket.socket, cleanup: ExitStack) -> threading.Thread:
    """Run uvicorn in a thread, so that signals reach the command as they do any other."""
    config = uvicorn.Config(
        build_app(service),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()

    @cleanup.callback
    def stop() -> None:
        service.stopping.set()
        server.should_exit = True
        thread.join(_SECONDS_TO_FINISH + 1)

    return thread


def _url_of(listener: socket.socket) -> str:
    address, port = listener.getsockname()[:2]
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
