"""Celery's pool of slots, and the one Celery task that they run."""

import gc
import os
from collections.abc import Callable
from typing import Any

from billiard import get_start_method
from billiard.process import current_process
from billiard.util import get_logger
from celery import current_app, shared_task, signals
from celery.concurrency.prefork import TaskPool

from depotwise_worker.broker import TASK_NAME, make_app
from depotwise_worker.compilation import Compiler
from depotwise_worker.slot import Slot, WorkerConfig

_REAPING_SECONDS = 0.5
"""A dying child's pipe closes before it can be reaped. Celery may look too early, and then not for 5 s."""


class _Pool(TaskPool):  # type: ignore[misc]
    on_death: Callable[[int, int], None]
    compiler: Compiler

    def on_start(self) -> None:
        """Return once the children have the worker's first kernels. Until then it takes no message."""
        kernels = self.app.conf.depotwise_config.kernels
        if get_start_method() == "fork":
            self.compiler.compile_here(kernels)
            # The children share this process's pages for as long as the collector leaves them alone.
            gc.freeze()
            super().on_start()
            return
        # The worker ends without Python's clean-up, and leaves its semaphores to billiard's tracker.
        filters = [os.environ.get("PYTHONWARNINGS"), "ignore:semaphore_tracker"]
        os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
        super().on_start()
        children = {child.index: child for child in self._pool._pool}
        self.compiler.compile_in_slots(kernels, lambda index: children[index].exitcode is not None)

    def register_with_event_loop(self, loop: Any) -> None:
        """Celery's signal `task_failure` would miss a child that died as soon as it had begun a task."""
        super().register_with_event_loop(loop)
        clean_up = self._pool.on_process_down

        def on_process_down(child: Any) -> None:
            self.on_death(child.index, child.exitcode)
            clean_up(child)

        self._pool.on_process_down = on_process_down
        loop.call_repeatedly(_REAPING_SECONDS, self.maintain_pool)

    def did_start_ok(self) -> bool:
        """Celery would end the worker over a child that died early. The pool replaces it like any other."""
        return True


def make_controller(
    config: WorkerConfig,
    compiler: Compiler,
    on_ready: Callable[[], None],
    on_death: Callable[[int, int], None],
) -> Any:
    """Return the pool's controller, whose `start` compiles, starts the children and feeds them for ever.

    `on_death` gets a child's index and exit code, before another child replaces it.
    """
    # Left to itself, the pool's logger bypasses the format of all others.
    get_logger().propagate = True
    app = make_app(config.broker_url)
    app.conf.update(imports=[__name__], depotwise_config=config)
    controller = app.WorkController(
        pool_cls=_Pool,
        concurrency=config.shared.slots,
        ready_callback=lambda _consumer: on_ready(),
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )
    controller.pool.on_death, controller.pool.compiler = on_death, compiler
    return controller


def _create_slot(**_: object) -> None:
    current_app.conf.depotwise_slot = Slot(current_app.conf.depotwise_config, current_process().index)


def _run_task(celery_task: Any, task_id: int) -> None:
    celery_task.app.conf.depotwise_slot.run(task_id)


def _keep_logging(**_: object) -> None:
    """Celery leaves logging alone when its signal `setup_logging` has a receiver."""


shared_task(name=TASK_NAME, bind=True)(_run_task)
signals.worker_process_init.connect(_create_slot)
signals.setup_logging.connect(_keep_logging)
