"""A link to one of our own servers, through a proxy on loopback, that can fail as networks do."""

import queue
import socket
import threading
import time
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit


class Link:
    """Passes the connections to `port` on to a Unix socket."""

    def __init__(self, path):
        self.delay = 0.0
        """Seconds for each way."""
        self._path, self._state = path, "up"
        self._connections, self._lock = set(), threading.Lock()
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=1024)
        self.port = self._listener.getsockname()[1]
        _start(self._accept)

    @classmethod
    def to(cls, url):
        """A link to the embedded Postgres or Valkey of this URL."""
        parts = urlsplit(url)
        if parts.scheme != "postgresql":
            return cls(parts.path)
        return cls(f"{parse_qs(parts.query)['host'][0]}/.s.PGSQL.{parts.port}")

    def cut(self):
        """Both ends see their connections close, and new ones close at once."""
        with self._lock:
            self._state = "cut"
            for connection in self._connections:
                connection.close()

    def drop(self):
        """Nothing gets through, and neither end is told. These connections stay so after `mend`."""
        with self._lock:
            self._state = "dropping"
            for connection in self._connections:
                connection.is_silent = True

    def mend(self):
        self._state, self.delay = "up", 0.0

    def close(self):
        self.cut()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                _start(self._serve, self._listener.accept()[0])

    def _serve(self, client):
        with client, socket.socket(socket.AF_UNIX) as server, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            server.connect(self._path)
            with self._lock:
                if self._state == "cut":
                    return
                self._connections.add(connection := _Connection(self, client, server))
                connection.is_silent = self._state == "dropping"
            connection.carry()
            with self._lock:
                self._connections.remove(connection)


class _Connection:
    def __init__(self, link, client, server):
        self.is_silent, self._link, self._ends = False, link, (client, server)

    def carry(self):
        """Return once both ends have closed."""
        threads = []
        for source, target in (self._ends, self._ends[::-1]):
            under_way = queue.SimpleQueue()
            threads += _start(self._receive, source, under_way), _start(self._deliver, under_way, target)
        for thread in threads:
            thread.join()

    def close(self):
        for end in self._ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _receive(self, source, under_way):
        with suppress(OSError):
            while data := source.recv(2**18):
                under_way.put((time.monotonic() + self._link.delay, data))
        under_way.put(None)

    def _deliver(self, under_way, target):
        for due, data in iter(under_way.get, None):
            time.sleep(max(due - time.monotonic(), 0))
            if not self.is_silent:
                with suppress(OSError):
                    target.sendall(data)
        if not self.is_silent:
            self.close()


def over_loopback(url, port):
    """The URL of the same database or broker, at a port of this machine."""
    parts = urlsplit(url)
    if parts.scheme == "postgresql":
        return (
            f"postgresql://{parts.username}@127.0.0.1:{port}{parts.path}?sslmode=disable&gssencmode=disable"
        )
    return f"redis://127.0.0.1:{port}/{parse_qs(parts.query).get('virtual_host', [0])[0]}"


def _start(target, *arguments):
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread
