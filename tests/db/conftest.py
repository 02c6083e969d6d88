from contextlib import closing
from uuid import uuid4

import pytest

from depotwise_db import Store
from depotwise_db.database import Database
from depotwise_db.queue import ownership
from depotwise_db.queue.owned_job import Checkpoint
from depotwise_db.queue.registry import Registration
from depotwise_solver.plans.kernel_sets import named_kernels
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from tests.service.toy_method import toy_problem


@pytest.fixture(scope="session")
def reused_url(new_database_url):
    return new_database_url()


@pytest.fixture
def database_url(reused_url):
    """Emptying one database is much quicker than creating one for each test."""
    with closing(Database(reused_url)) as reused:
        reused.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return reused_url


@pytest.fixture
def store(database_url):
    with Store.open(database_url) as opened:
        yield opened


@pytest.fixture
def database(database_url, store):
    with closing(Database(database_url, service=uuid4())) as opened:
        yield opened


@pytest.fixture
def scheduler(database):
    registration = Registration(database, uuid4(), "scheduler")
    registration.announce_ready()
    return registration


@pytest.fixture
def worker(database):
    registration = Registration(database, uuid4(), "worker", slots=2)
    registration.announce_ready(named_kernels(["auto"]))
    return registration


@pytest.fixture
def job(store, database, scheduler, worker):
    """A running job in its first round, whose four tasks have the ids 1 to 4."""
    store.submit(toy_problem(), Settings())
    owned = ownership.adopt(database, scheduler.id, [])
    owned.begin_round(Round("first", 4, [], (0.2, 0.6)), Checkpoint("state", Pace(9.0, 2)), owned.started)
    owned.add_tasks({position: b"payload %d" % position for position in range(4)})
    return owned
