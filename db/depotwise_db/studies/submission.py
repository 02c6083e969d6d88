"""Stores a study with all its problems, in one transaction."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import func, text

from depotwise_db.database import Database
from depotwise_db.errors import storable
from depotwise_db.queue.notifications import NOTIFY_JOBS
from depotwise_db.queue.submission import require_priority
from depotwise_db.schema.tables import scenarios, studies
from depotwise_db.storage.instances import save_problem
from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.kernel_sets import needed_kernels
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.scenario import Scenario

_NEXT_ID = func.nextval(func.pg_get_serial_sequence("jobs", "id"))
_ADD = studies.insert().values(id=_NEXT_ID).returning(studies.c.id, text(NOTIFY_JOBS))


@dataclass(frozen=True, eq=False)
class StudySubmission:
    """A study before it has an id."""

    name: str
    scenarios: Sequence[Scenario]
    problems: Mapping[int, Problem]
    """By position. A refused scenario has none."""
    settings: Settings
    within: Sequence[float] = ()
    """The distances at which its report gives the share of demand."""
    priority: int = 0

    def __post_init__(self) -> None:
        require_priority(self.priority)

    @property
    def kernels(self) -> list[str]:
        needs = (needed_kernels(self.settings.method, problem) for problem in self.problems.values())
        return sorted({name for names in needs for name in names})


def submit(database: Database, study: StudySubmission) -> int:
    row = {"name": storable(study.name), "kernels": study.kernels, "priority": study.priority}
    row |= {"within": list(study.within), "settings": json.loads(study.settings.model_dump_json())}
    with database.transaction() as session:
        study_id = session.run(_ADD, **row)[0].id
        for position, scenario in enumerate(study.scenarios):
            problem = study.problems.get(position)
            session.run(
                scenarios.insert(),
                study_id=study_id,
                position=position,
                definition=_storable(asdict(scenario)),
                instance_id=problem and save_problem(session, problem),
                reason=storable(scenario.refusal),
                is_refused=problem is None,
            )
        return study_id


def _storable(value: Any) -> Any:
    if isinstance(value, dict):
        return {storable(key): _storable(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_storable, value))
    return storable(value) if isinstance(value, str) else value
