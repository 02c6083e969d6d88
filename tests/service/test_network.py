"""The links to Postgres and Redis are cut, slow, or silent."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from benchmarks.cluster.network import Link, over_loopback
from depotwise_db import UnavailableError, watchdog
from depotwise_db.database import Database
from tests.service.cluster import Cluster, eventually

ROLES, SERVERS = ("scheduler", "worker"), ("postgres", "redis")


@pytest.fixture
def link(database_url, monkeypatch):
    monkeypatch.setattr(watchdog, "SILENCE_SECONDS", 1.0)
    with closing(Link.to(database_url)) as own:
        yield own


@pytest.fixture
def remote(database_url, link):
    with closing(Database(over_loopback(database_url, link.port))) as database:
        database.run("CREATE TABLE numbers (number bigint)")
        yield database


def test_request_on_a_silent_link_ends_and_the_next_one_works(remote, link):
    link.drop()
    link.mend()
    with pytest.raises(UnavailableError, match="no answer within 1 s"):
        remote.run("SELECT 1")
    assert remote.run("SELECT 1") == [(1,)]


def test_slow_statement_is_not_taken_for_a_silent_link(remote):
    assert remote.run("SELECT 1 FROM pg_sleep(3)") == [(1,)]


def test_copy_that_the_server_still_waits_for_gives_up_its_locks(remote, link):
    class Rows:
        def read(self, _size):
            link.drop()
            link.mend()
            return b""

    with pytest.raises(UnavailableError), remote.transaction() as session:
        session.cursor().copy_expert("COPY numbers FROM STDIN", Rows())
    with remote.transaction() as session:
        session.run("SET LOCAL lock_timeout = '20s'; LOCK numbers")


def test_client_waits_for_a_place_on_a_full_server(database_url):
    with closing(Database(database_url)) as owner, ThreadPoolExecutor() as pool:
        owner.run("CREATE ROLE latecomer LOGIN CONNECTION LIMIT 0")
        with closing(Database(database_url.replace("depotwise@", "latecomer@"))) as late:
            answer = pool.submit(late.run, "SELECT 1")
            time.sleep(0.5)
            assert not answer.done()
            owner.run("ALTER ROLE latecomer CONNECTION LIMIT 1")
            assert answer.result() == [(1,)]


@pytest.fixture(scope="module")
def linked(new_database_url, new_broker_url, tmp_path_factory):
    """A cluster in which the scheduler and the worker each have links of their own."""
    urls = {"postgres": new_database_url(), "redis": new_broker_url()}
    with ExitStack() as held:
        links = {
            (role, server): held.enter_context(closing(Link.to(urls[server])))
            for role in ROLES
            for server in SERVERS
        }
        cluster = held.enter_context(closing(Cluster(*urls.values(), tmp_path_factory.mktemp("linked"))))
        processes = []
        for role, start in zip(ROLES, (cluster.start_scheduler, cluster.start_worker), strict=True):
            cluster.database_url, cluster.broker_url = (
                over_loopback(urls[server], links[role, server].port) for server in SERVERS
            )
            processes.append(start(SILENCE_SECONDS="2"))
        cluster.database_url, cluster.broker_url = urls.values()
        cluster.wait_until_ready(*processes)
        yield cluster, links
        assert [process.poll() for process in processes] == [None, None]


def slow_down(link):
    link.delay = 0.2


@pytest.mark.parametrize(
    ("fault", "roles"),
    [(Link.cut, ROLES), (slow_down, ROLES), (Link.drop, ROLES[:1]), (Link.drop, ROLES[1:])],
)
def test_job_ends_as_if_undisturbed(linked, fault, roles):
    """The fault outlasts the leases. It strikes as two tasks end, while two more are still to start."""
    cluster, links = linked
    job = cluster.submit(gated=True, tasks=6, rounds=3)
    job.wait_at_gate()
    struck = [links[role, server] for role in roles for server in SERVERS]
    for link in struck:
        fault(link)
    job.open_gate()
    time.sleep(4)
    for link in struck:
        link.mend()
    job.assert_ends_as_if_undisturbed()
    assert job.status().tasks_done == 18
    assert len(job.runs()) <= 18 + 2


def test_idle_worker_notices_that_its_broker_is_silent(linked):
    """It is waiting for a message, and so has nothing to send that could time out."""
    cluster, links = linked
    eventually(lambda: cluster.store.backlog().jobs_running == 0)
    links["worker", "redis"].drop()
    links["worker", "redis"].mend()
    cluster.submit().assert_ends_as_if_undisturbed()
