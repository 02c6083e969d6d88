"""The queue in Redis. A message holds a task's id, and losing it loses no work."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import parse_qs, urlsplit

from celery import Celery
from kombu.exceptions import KombuError
from redis.exceptions import AskError, ClusterCrossSlotError, ClusterError, RedisError, ResponseError

from depotwise_db import hide_password
from depotwise_solver.errors import DepotwiseError, InputError

QUEUE = "depotwise"
SPARE_QUEUE = "depotwise.spare"
TASK_NAME = "depotwise.run_task"

_SCHEMES = ("redis", "rediss", "redis+socket")
_TRANSPORT = {
    "ack_emulation": False,
    "socket_connect_timeout": 3,
    "socket_timeout": 5,
    # No socket's timeout applies while a worker waits for a message. This notices a link that is silent then.
    "health_check_interval": 4,
}


class BrokerError(DepotwiseError):
    """The broker cannot be reached at present."""


def make_app(url: str) -> Any:
    """Return a Celery app that keeps no state in Redis, and so survives its restart.

    Messages are acknowledged early and never prefetched. The leases in Postgres give the retries.
    """
    url = _checked(url)
    app = Celery("depotwise", set_as_current=False, fixups=[])
    app.conf.update(
        broker_read_url=url,
        broker_write_url=url,
        broker_transport_options=_TRANSPORT,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_ignore_result=True,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
    )
    return app


def ignore_celery_environment() -> None:
    """Drop the variables of a user's own Celery apps, which would override this one's settings."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]


class Broker:
    """Sends and takes task ids over one connection, which is opened again after a failure."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._app = make_app(url)
        self._producer: Any = None

    def publish(self, task_ids: Iterable[int]) -> None:
        with self._connected() as producer, producer.batch():
            for task_id in task_ids:
                self._app.send_task(TASK_NAME, (task_id,), producer=producer, retry=False, ignore_result=True)

    def publish_for_spares(self, task_ids: Iterable[int]) -> None:
        """Spares are outside Celery's pool, and read a plain list."""
        with self._connected() as producer:
            for task_id in task_ids:
                producer.channel.client.lpush(SPARE_QUEUE, task_id)

    def take_for_spare(self, seconds: int) -> int | None:
        with self._connected() as producer:
            taken = producer.channel.client.brpop(SPARE_QUEUE, seconds)
        return None if taken is None else int(taken[1])

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        try:
            yield self._producer or self._connect()
        except (KombuError, RedisError, OSError) as error:
            self.close()
            raise BrokerError(f"cannot reach the broker at {hide_password(self._url)}: {error}") from None
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"cannot use the broker URL {hide_password(self._url)}: {error}") from None

    def close(self) -> None:
        if self._producer is not None:
            self._producer.connection.collect()
            self._producer = None

    def _connect(self) -> Any:
        options = _TRANSPORT | {"max_retries": 0}
        connection = self._app.connection_for_write(_checked(self._url), transport_options=options)
        _refuse_cluster(connection)
        connection.ensure_connection(max_retries=0)
        self._producer = self._app.amqp.Producer(connection, auto_declare=False)
        return self._producer


def check_broker(url: str) -> None:
    """Raise a `DepotwiseError` within seconds, unless the broker answers."""
    broker = Broker(url)
    broker.publish([])
    broker.close()


def _refuse_cluster(connection: Any) -> None:
    """A cluster rejects a command on two keys of different slots. Only database 0 is sure to exist in one."""
    with connection.clone(virtual_host="0") as probe, suppress(ResponseError):
        try:
            probe.ensure_connection(max_retries=0).default_channel.client.exists(QUEUE, SPARE_QUEUE)
        except (ClusterError, ClusterCrossSlotError, AskError):
            raise ValueError(
                "the server runs in cluster mode, which Depotwise does not support. "
                "Use a Redis or Valkey with `cluster-enabled no`"
            ) from None


def _checked(url: str) -> str:
    """Left to itself, Celery would accept any certificate."""
    _require_redis(url)
    parts = urlsplit(url)
    if parts.scheme != "rediss" or "ssl_cert_reqs" in parse_qs(parts.query):
        return url
    return parts._replace(query="&".join(filter(None, [parts.query, "ssl_cert_reqs=required"]))).geturl()


def _require_redis(url: str) -> None:
    try:
        parts = urlsplit(url)
        # An unescaped /, ? or # would put part of the password in the host's place, and so into messages.
        spills = bool(parts.netloc) and url.count("@") != parts.netloc.count("@")
        valid = parts.scheme in _SCHEMES and parts.port != 0 and not spills
    except ValueError:
        valid = False
    if not valid:
        raise InputError(
            "the broker URL must look like redis://:PASSWORD@HOST:PORT/0, rediss://... or "
            "redis+socket://PATH, with special characters in the password written as %XX"
        )
