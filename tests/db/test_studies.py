"""A study's life in the database. The tests take its steps, and end its jobs, by hand."""

from datetime import timedelta
from uuid import uuid4

import pytest

from depotwise_db import Failure, JobState, UnknownStudyError
from depotwise_db.errors import LeaseLostError
from depotwise_db.queue import ownership
from depotwise_db.queue.registry import Registration
from depotwise_db.storage.instances import load_problem
from depotwise_db.studies.step import claim
from depotwise_db.studies.submission import StudySubmission
from depotwise_scheduler.study_driver import StudyDriver
from depotwise_solver.errors import InputError
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.scenario import Scenario
from tests.solver.network import TWO_DEPOTS, every_solution, network, solved


class Bench:
    """A study of a free scenario, whose searches are poor, one with two depots, and a refused one."""

    def __init__(self, store, database, scheduler):
        self.studies, self._database, self._scheduler = store.studies, database, scheduler
        scenarios = [
            Scenario(name="Free"),
            Scenario(name="Two"),
            Scenario(name="None\0", refusal="too small"),
        ]
        problems = {0: network(), 1: network(min_depots=2)}
        self.id = store.studies.submit(StudySubmission("Plan", scenarios, problems, Settings(), priority=3))

    def claim(self, scheduler=None):
        return claim(self._database, (scheduler or self._scheduler).id, [])

    def step(self):
        StudyDriver(self.claim()).run()

    def start_job(self):
        return ownership.adopt(self._database, self._scheduler.id, [])

    def finish(self):
        while not self.status().state.ended:
            while job := self.start_job():
                problem = load_problem(self._database, job.instance_id)
                solution = every_solution(problem)[0 if problem.min_depots else -1]
                job.succeed(problem, solution)
            self.step()

    def status(self):
        return self.studies.status(self.id)

    def states(self):
        return [row.state for row in self.studies.scenarios(self.id)]


@pytest.fixture
def bench(store, database, scheduler, worker):
    return Bench(store, database, scheduler)


def count(database, *tables):
    return [database.run(f"SELECT count(*) AS rows FROM {table}")[0].rows for table in tables]


def test_a_study_ends_with_one_job_for_each_solved_scenario(bench, store, database):
    assert (bench.status().state, bench.states()) == (JobState.QUEUED, ["queued", "queued", "infeasible"])
    bench.finish()
    status, (free, two, refused) = bench.status(), store.studies.scenarios(bench.id)
    assert (status.state, status.progress, status.scenarios, status.solved) == (JobState.SUCCEEDED, 1, 3, 2)
    assert free.cost == two.cost == solved(network(), TWO_DEPOTS).cost
    assert (refused.name, refused.job_id, refused.reason) == ("None\ufffd", None, "too small")
    assert {(job.id, job.name, job.priority) for job in store.statuses()} == {
        (free.job_id, "Plan: Free", 3),
        (two.job_id, "Plan: Two", 3),
    }
    assert bench.id not in (free.job_id, two.job_id)
    assert store.problem(free.job_id).min_depots is None
    assert count(database, "job_stops") == [6]
    assert bench.claim() is None


def test_no_step_is_taken_while_a_search_is_unfinished(bench):
    bench.step()
    assert bench.claim() is None
    bench.start_job().fail(Failure.INFEASIBLE, "no luck")
    assert bench.claim() is None


def test_a_search_that_finds_nothing_is_a_finding_with_its_job(bench, store):
    for _ in range(2):
        bench.step()
        while job := bench.start_job():
            job.fail(Failure.INFEASIBLE, "no luck")
    bench.step()
    assert (bench.status().state, bench.states()) == (JobState.SUCCEEDED, ["infeasible"] * 3)
    free = store.studies.scenarios(bench.id)[0]
    assert free.reason == store.status(free.job_id).error == "no luck"


def test_a_search_that_breaks_down_fails_the_study_until_it_is_resumed(bench):
    bench.step()
    bench.start_job().fail(Failure.ERROR, "the disk is full")
    bench.start_job().fail(Failure.INFEASIBLE, "no luck")
    bench.step()
    assert bench.status().error.endswith('of "Free": the disk is full')
    assert bench.states() == ["failed", "cancelled", "infeasible"]
    assert bench.studies.resume(bench.id)
    bench.finish()
    assert bench.states() == ["succeeded", "succeeded", "infeasible"]


def test_cancelling_stops_the_jobs_and_resuming_queues_them_again(bench, store):
    bench.step()
    job = bench.start_job()
    for action in (store.cancel, store.resume, store.delete):
        with pytest.raises(InputError, match=f"part of study {bench.id}"):
            action(job.id)
    assert [bench.studies.cancel(bench.id) for _ in range(2)] == [True, False]
    assert ({job.state for job in store.statuses()}, bench.claim()) == ({JobState.CANCELLED}, None)
    assert [bench.studies.resume(bench.id) for _ in range(2)] == [True, False]
    bench.finish()
    assert bench.status().solved == 2


def test_a_step_that_was_overtaken_by_a_cancellation_stores_nothing(bench, store):
    step = bench.claim()
    bench.studies.cancel(bench.id)
    bench.studies.resume(bench.id)
    with pytest.raises(LeaseLostError):
        step.fail("late")
    StudyDriver(step).run()
    assert store.statuses() == []


def test_a_step_passes_on_when_its_scheduler_dies_until_five_have(bench, database):
    for _ in range(5):
        doomed = Registration(database, uuid4(), "scheduler")
        doomed.announce_ready()
        assert bench.claim(doomed) is not None
        assert bench.claim() is None
        database.run("UPDATE processes SET lease_until = now() WHERE id = :id", id=doomed.id)
    bench.step()
    assert bench.status().error.startswith("5 schedulers in a row died")
    bench.studies.resume(bench.id)
    bench.finish()
    assert bench.status().state is JobState.SUCCEEDED


@pytest.mark.parametrize("by_age", [False, True])
def test_deleting_a_study_takes_its_jobs_and_the_instances_that_no_other_job_has(
    bench, store, database, by_age
):
    with pytest.raises(InputError, match="cancel it before"):
        store.studies.delete(bench.id)
    other = store.submit(network(), Settings())
    store.cancel(other)
    store.delete(other)
    bench.step()
    bench.start_job().fail(Failure.INFEASIBLE, "no luck")
    assert store.prune(timedelta(0)) == []
    bench.finish()
    store.submit(network(), Settings())
    if by_age:
        assert len(store.prune(timedelta(0))) == 2
    else:
        store.studies.delete(bench.id)
    assert count(database, "studies", "scenarios", "jobs", "instances") == [0, 0, 1, 1]
    with pytest.raises(UnknownStudyError):
        bench.status()
