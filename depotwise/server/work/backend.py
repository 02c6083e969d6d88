"""The client, as the server and its processes use it."""

from depotwise.client import Client
from depotwise.server.policy import Limits, Offers
from depotwise.server.refusals import RefusalError
from depotwise.stack import Stack
from depotwise_db import overview
from depotwise_db.database import Database
from depotwise_db.errors import storable


class Backend(Client):
    """A client on a given stack, with the operator's rules for new jobs."""

    def __init__(self, stack: Stack, database_url: str, limits: Limits, offers: Offers) -> None:
        self._stack, self._limits = stack, limits
        self.store, self.database, self.offers = stack.store, Database(database_url, connections=2), offers

    def require_room(self, key: str | None = None) -> None:
        """A request that is repeated gets its job, however full the queue is."""
        if overview.count_unfinished(self.database) < (most := self._limits.queued):
            return
        if key is None or not overview.read_page(self.database, 1, key=storable(key)):
            raise RefusalError(429, f"the queue has its limit of {most:,} unfinished jobs; try again later")

    def close(self) -> None:
        self.database.close()
        super().close()
