"""Real Postgres and Valkey servers, kept in a home folder for its owner alone."""

from depotwise.embedded.servers import ServerError, Servers

__all__ = ["ServerError", "Servers"]
