"""Lets the slots run their statements on the few connections of the worker's main process."""

import socket
import threading
from collections.abc import Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from typing import Any, NoReturn
from uuid import UUID

from sqlalchemy import Executable

from depotwise_db.database import Database
from depotwise_db.errors import DatabaseError


class Relay:
    """Each slot passes its own pipe through `door`. A shared one could hold a killed slot's half message."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._inside, self.door = socket.socketpair(type=socket.SOCK_DGRAM)
        self.is_crowded = False
        """The server has too few connections for this worker to keep any."""
        threading.Thread(target=self._admit, name="relay", daemon=True).start()

    def release_if_crowded(self) -> None:
        if self.is_crowded:
            self._database.close()

    def _admit(self) -> NoReturn:
        while True:
            for descriptor in socket.recv_fds(self._inside, 1, 1)[1]:
                threading.Thread(target=self._serve, args=[Connection(descriptor)], daemon=True).start()

    def _serve(self, pipe: Connection) -> None:
        with closing(pipe), suppress(EOFError, OSError):
            pipe.send(None)
            while True:
                pipe.send(self._answer(*pipe.recv()))

    def _answer(self, statement: str, parameters: dict[str, object]) -> list[tuple[Any, ...]] | Exception:
        try:
            rows = self._database.run(statement, **parameters)
        except Exception as error:
            return error
        finally:
            self.release_if_crowded()
        return [tuple(bytes(each) if isinstance(each, memoryview) else each for each in row) for row in rows]


class RelayedDatabase(Database):
    """A slot's database. `run` gives plain tuples, and only sessions connect to the server themselves."""

    def __init__(self, url: str, worker_id: UUID, door: socket.socket) -> None:
        super().__init__(url, connections=1, service=worker_id)
        own, other = socket.socketpair()
        self._pipe = Connection(own.detach())
        with other:
            socket.send_fds(door, [b"."], [other.fileno()])
            self._pipe.recv()

    def run(self, statement: Executable | str, /, **parameters: object) -> Sequence[Any]:
        try:
            self._pipe.send((statement, parameters))
            answer = self._pipe.recv()
        except (EOFError, OSError):
            raise DatabaseError("the worker's main process has ended") from None
        if isinstance(answer, Exception):
            raise answer
        return answer
