"""The scheduler's process."""

import logging
import signal
from functools import partial
from uuid import uuid4

from depotwise_db.database import Database
from depotwise_db.queue import backlog, registry
from depotwise_db.schema.versions import prepare_for_service
from depotwise_scheduler.dispatcher import Dispatcher
from depotwise_worker.broker import Broker, ignore_celery_environment
from depotwise_worker.logs import configure_logging
from depotwise_worker.repeater import Repeater
from depotwise_worker.shutdown import shut_down

log = logging.getLogger(__name__)

_CONNECTIONS = registry.SCHEDULER_CONNECTIONS - 2
"""The heartbeat and the notifications have one each."""
_SWEEP_SECONDS = 5.0


def run_scheduler(database_url: str, broker_url: str) -> None:
    """Schedule jobs until SIGTERM or SIGINT. Then hand them back, for any scheduler to go on with."""
    configure_logging()
    ignore_celery_environment()
    my_id = uuid4()
    database = Database(database_url, connections=_CONNECTIONS, service=my_id)
    prepare_for_service(database)
    broker = Broker(broker_url)
    broker.publish([])
    # A connection of its own, which no long write can keep busy.
    me = registry.Registration(Database(database_url, connections=1, service=my_id), my_id, "scheduler")
    heartbeat = Repeater("the scheduler's heartbeat", me.renew, registry.RENEWAL_SECONDS)
    sweep = partial(backlog.sweep, database)
    try:
        _on_stop_signals(signal.default_int_handler)
        me.announce_ready()
        heartbeat.start()
        Repeater("deleting finished tasks", sweep, _SWEEP_SECONDS).start()
        log.info("ready")
        Dispatcher(database, broker, my_id).run()
    except KeyboardInterrupt:
        log.info("stopping")
    finally:
        _on_stop_signals(signal.SIG_IGN)
        shut_down(heartbeat, me.deregister, sweep)


def _on_stop_signals(handler: "signal._HANDLER") -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handler)
