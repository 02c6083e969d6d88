"""A study in the queue."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from depotwise.job import JobError, wait_for_end
from depotwise.stack import Stack
from depotwise_db import JobState, ScenarioStatus, StudyStatus

if TYPE_CHECKING:
    from depotwise.studies.comparison import Comparison


class Study:
    """A handle on a study. `Client.submit_study` and `Client.study` make one."""

    def __init__(self, stack: Stack, study_id: int) -> None:
        self._stack, self._studies = stack, stack.store.studies
        self.id = study_id

    def __repr__(self) -> str:
        return f"<Study {self.id}>"

    def status(self) -> StudyStatus:
        return self._studies.status(self.id)

    def scenarios(self) -> list[ScenarioStatus]:
        return self._studies.scenarios(self.id)

    def wait(
        self, timeout: float | None = None, *, on_status: Callable[[StudyStatus], None] | None = None
    ) -> StudyStatus:
        """As `Job.wait`. An infeasible scenario does not make a study fail."""
        status = wait_for_end(
            self._stack,
            f"study {self.id}",
            self.status,
            lambda: self._studies.kernels(self.id),
            timeout,
            on_status,
        )
        if status.state is JobState.FAILED:
            raise JobError(f"study {self.id} failed: {status.error}")
        return status

    def result(self) -> Comparison:
        """Compare the scenarios' final solutions, or else their best so far. This does not wait."""
        from depotwise.studies.gathering import of_study

        return of_study(self._stack.store, self.id)

    def cancel(self) -> bool:
        """Stop the study and keep its best solutions so far. Return False if it had already ended."""
        return self._studies.cancel(self.id)

    def resume(self) -> bool:
        """Let a failed or cancelled study go on where it stopped. Return False for any other study."""
        return self._studies.resume(self.id)

    def delete(self) -> None:
        """Delete a study that has ended, with its jobs."""
        self._studies.delete(self.id)
