"""The commands that look at a cluster, and look after its database."""

import logging
from contextlib import closing
from typing import Annotated, Literal

import typer

from depotwise_solver.errors import DepotwiseError

_log = logging.getLogger(__name__)


def workers(
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    backlog: Annotated[
        bool, typer.Option("--backlog", help="Show the work that is left instead, even without a worker.")
    ] = False,
) -> None:
    """List the live workers."""
    from depotwise.cli.output.statuses import as_json, of_backlog, of_workers
    from depotwise.endpoints import Endpoints
    from depotwise.stack import Stack

    with closing(Stack(Endpoints())) as stack:
        if backlog:
            print((as_json if json else of_backlog)(stack.store.backlog()), flush=True)
            return
        found = stack.store.worker_statuses()
    if found or json:
        print((as_json if json else of_workers)(found), flush=True)
    else:
        _log.info("No worker is running; `depotwise up` or `depotwise worker` starts one")


def migrate() -> None:
    """Create the database's schema, or upgrade it to this release."""
    from depotwise.endpoints import Endpoints
    from depotwise_db.database import Database
    from depotwise_db.schema import versions

    with closing(Endpoints()) as endpoints, closing(Database(endpoints.database_url)) as database:
        versions.migrate(database)
    _log.info("The database has schema %s and task format %d", versions.REVISION, versions.TASK_FORMAT)


def health(
    role: Annotated[Literal["scheduler", "worker"], typer.Argument(metavar="scheduler|worker")],
) -> None:
    """Exit 0 if a scheduler, or a worker, on this host is ready for work."""
    from depotwise.endpoints import Endpoints
    from depotwise.stack import ready_on_this_host
    from depotwise_db.database import Database
    from depotwise_db.queue.registry import live_processes

    with closing(Endpoints()) as endpoints, closing(Database(endpoints.database_url)) as database:
        if not ready_on_this_host(live_processes(database, role)):
            raise DepotwiseError(f"no {role} on this host is ready")


COMMANDS = (workers, migrate, health)
