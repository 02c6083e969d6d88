"""The studies as a client sees them."""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING, Any

from depotwise_db.database import Database
from depotwise_db.errors import UnknownStudyError
from depotwise_db.schema import tables
from depotwise_db.studies import control
from depotwise_db.studies.status import ScenarioStatus, StudyStatus, read_scenarios, read_studies

if TYPE_CHECKING:
    from depotwise_db.studies.submission import StudySubmission
    from depotwise_solver.plans.settings import Settings
    from depotwise_solver.studies.scenario import Scenario


class StudyStore:
    """`Store.studies`. Cancelling, resuming and deleting are as for a job."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def submit(self, study: StudySubmission) -> int:
        from depotwise_db.studies.submission import submit

        return submit(self._database, study)

    def status(self, study_id: int) -> StudyStatus:
        found = read_studies(self._database, study_id)
        if not found:
            raise UnknownStudyError(study_id)
        return found[0]

    def statuses(self) -> list[StudyStatus]:
        return read_studies(self._database)

    def scenarios(self, study_id: int) -> list[ScenarioStatus]:
        found = read_scenarios(self._database, study_id)
        if not found:
            raise UnknownStudyError(study_id)
        return found

    def definitions(self, study_id: int) -> list[Scenario]:
        """Return the scenarios as they were submitted."""
        from depotwise_solver.studies.scenario import Scenario

        rows = self._database.run(tables.scenarios.select().filter_by(study_id=study_id).order_by("position"))
        return [Scenario(**row.definition) for row in rows]

    def settings(self, study_id: int) -> Settings:
        from depotwise_solver.plans.settings import Settings

        return Settings.model_validate(self._study(study_id).settings)

    def kernels(self, study_id: int) -> list[str]:
        return self._study(study_id).kernels

    def within(self, study_id: int) -> list[float]:
        return self._study(study_id).within

    def cancel(self, study_id: int) -> bool:
        return control.cancel(self._database, study_id)

    def resume(self, study_id: int) -> bool:
        return control.resume(self._database, study_id)

    def delete(self, study_id: int) -> None:
        control.delete(self._database, study_id)

    def prune(self, older_than: timedelta) -> list[int]:
        return control.prune(self._database, older_than)

    def _study(self, study_id: int) -> Any:
        found = self._database.run(tables.studies.select().filter_by(id=study_id))
        if not found:
            raise UnknownStudyError(study_id)
        return found[0]
