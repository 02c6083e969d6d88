"""Takes a study from one wave of searches to the next."""

import logging
import math
import threading

from depotwise_db import UnavailableError
from depotwise_db.errors import LeaseLostError, describe
from depotwise_db.studies.step import StudyStep
from depotwise_solver.errors import DepotwiseError
from depotwise_solver.plans.protocol import Pace
from depotwise_worker.memory import release_memory

log = logging.getLogger(__name__)

_MOST_JOBS = 32
"""No more run at once."""
_CLOSING_SECONDS, _CLOSING_SHARE = 0.2, 0.005
"""Of a time limit, these are kept for the last step."""


class StudyDriver(threading.Thread):
    """A thread for each step, so that a large study holds up nothing else."""

    def __init__(self, step: StudyStep) -> None:
        super().__init__(name=f"study {step.id}", daemon=True)
        self._step = step

    def run(self) -> None:
        try:
            self._advance_or_fail()
        except LeaseLostError as error:
            log.info("%s", error)
        except DepotwiseError as error:
            log.warning("study %d will repeat its step: %s", self._step.id, error)
        release_memory()

    def _advance_or_fail(self) -> None:
        try:
            self._advance()
        except (LeaseLostError, UnavailableError):
            raise
        except Exception as error:
            expected = isinstance(error, DepotwiseError)
            level = logging.INFO if expected else logging.ERROR
            log.log(level, "study %d failed: %s", self._step.id, describe(error), exc_info=not expected)
            self._step.fail(describe(error))

    def _advance(self) -> None:
        step = self._step
        plan, standings, results = step.load()
        standings = plan.merge(standings, results)
        end = (step.settings["time_limit"] or math.inf) * (1 - _CLOSING_SHARE) - _CLOSING_SECONDS
        wave = plan.next_wave(
            standings, Pace(end - step.seconds_elapsed(), min(max(step.slots, 1), _MOST_JOBS))
        )
        step.store(plan, standings, wave)
        log.info("study %d: %s", step.id, wave.phase if wave else "succeeded")
