"""Celery's pool of slots, and the one Celery task that they run."""

from collections.abc import Callable
from typing import Any

from billiard.process import current_process
from celery import current_app, shared_task, signals

from depotwise_worker.broker import TASK_NAME, make_app
from depotwise_worker.slot import Crew, Slot


def make_controller(crew: Crew, on_ready: Callable[[], None]) -> Any:
    """Return the pool's controller, whose `start` forks the children and feeds them for ever."""
    app = make_app(crew.broker_url)
    app.conf.update(imports=[__name__], depotwise_crew=crew)
    return app.WorkController(
        pool_cls="prefork",
        concurrency=crew.roster.slots,
        ready_callback=lambda _consumer: on_ready(),
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )


def _take_seat(**_: object) -> None:
    current_app.conf.depotwise_slot = Slot(current_app.conf.depotwise_crew, current_process().index)


def _run_task(celery_task: Any, task_id: int) -> None:
    celery_task.app.conf.depotwise_slot.run(task_id)


def _keep_logging(**_: object) -> None:
    """Celery leaves logging alone when its signal `setup_logging` has a receiver."""


shared_task(name=TASK_NAME, bind=True)(_run_task)
signals.worker_process_init.connect(_take_seat)
signals.setup_logging.connect(_keep_logging)
