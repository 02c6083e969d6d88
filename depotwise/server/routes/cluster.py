"""What an operator looks at: the workers, the queue, the methods, and the metrics."""

from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import APIRouter
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.responses import PlainTextResponse

from depotwise.server.replies import Method, Queue
from depotwise.server.service import Service
from depotwise.server.work.backend import Backend
from depotwise_db import WorkerStatus, overview
from depotwise_solver.plans.methods import METHODS, describe_method

router = APIRouter(tags=["Cluster"])


@router.get("/v1/workers")
def list_workers(service: Service) -> list[WorkerStatus]:
    """The live workers, oldest first."""
    return service.backend.workers()


@router.get("/v1/queue")
def get_queue(service: Service) -> Queue:
    """The jobs by state, the live schedulers, and the work that is left."""
    store, totals = service.backend.store, overview.read_totals(service.backend.database)
    return Queue(jobs=totals.jobs, schedulers=len(store.schedulers()), backlog=store.backlog())


@router.get("/v1/methods")
def list_methods() -> list[Method]:
    """Each method, the problems that it takes, and its settings."""
    return [
        Method(
            name=method.name,
            summary=" ".join(method.summary.split()),
            takes_start=method.takes_start,
            features=sorted(feature.value for feature in method.scope.features),
            limits={things: most for things, most in method.scope.limits.items() if most is not None},
            parameters=method.parameters.model_json_schema()["properties"],
        )
        for method in map(describe_method, METHODS)
    ]


@router.get("/v1/offers")
def list_offers(service: Service) -> dict[str, list[str]]:
    """The names that a request may give as `roads` and as `profile`."""
    return {option: list(offered) for option, offered in service.policy.offers.items()}


@router.get("/healthz")
async def get_health() -> dict[str, str]:
    """Whether this process answers. It does so with the database down too."""
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Service) -> PlainTextResponse:
    """The whole cluster's figures, for Prometheus. Every server gives the same."""
    return PlainTextResponse(
        generate_latest(_Figures(service.backend)), media_type="text/plain; version=0.0.4"
    )


@dataclass(frozen=True)
class _Figures(Collector):
    """All are gauges: a sum over the stored jobs falls when one is deleted."""

    backend: Backend

    def collect(self) -> Iterator[GaugeMetricFamily]:
        store, totals = self.backend.store, overview.read_totals(self.backend.database)
        backlog = store.backlog()
        tasks = {
            "waiting": backlog.tasks_waiting,
            "running": backlog.tasks_running,
            "done": totals.tasks_done,
        }
        times = {"cpu": totals.task_cpu_seconds, "wall": totals.task_wall_seconds}
        for name, text, label, values in (
            ("jobs", "Stored jobs.", "state", totals.jobs),
            ("tasks", "The tasks of the stored jobs.", "state", tasks),
            ("task_seconds", "The time that the tasks of their finished rounds took.", "clock", times),
        ):
            family = GaugeMetricFamily(f"depotwise_{name}", text, labels=[label])
            for kind, value in values.items():
                family.add_metric([str(kind)], value)
            yield family
        for name, text, value in (
            ("task_retries", "Attempts after a task's first, in the stored jobs.", totals.task_retries),
            ("backlog_seconds", "The estimated work left, in seconds of one slot.", backlog.backlog_seconds),
            ("slots", "The tasks that the ready workers can run at once.", backlog.slots),
            ("workers", "Live workers.", len(store.workers())),
            ("schedulers", "Live schedulers.", len(store.schedulers())),
        ):
            yield GaugeMetricFamily(f"depotwise_{name}", text, value)
