"""Real servers for every test that needs them."""

import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg2
import pytest
import redis

from depotwise.embedded import Servers
from depotwise_solver.plans.kernel_sets import kernel_sets, method_and_parts
from depotwise_solver.plans.methods import load_method

_database_numbers = itertools.count(1)
_broker_numbers = itertools.cycle(range(1, 16))


def pytest_sessionstart(session):
    """Before tests run side by side, compile each set of kernels once, or they would all do so together."""
    if processes := session.config.getoption("numprocesses"):
        # Methods that share their kernels share their `warm_up`. The richest search has all code for fleets.
        sets = {
            (load_method(method).warm_up.__module__, *parts): name
            for name in kernel_sets()
            for method, parts in [method_and_parts(name)]
            if not (os.environ.get("NUMBA_BOUNDSCHECK") and name.endswith("timed-fleet"))
        }
        script = "import sys, depotwise_solver.plans.kernel_sets as sets; sets.warm_up(sys.argv[1])"
        commands = [[sys.executable, "-c", script, name] for name in sets.values()]
        with ThreadPoolExecutor(processes) as pool:
            list(pool.map(subprocess.check_call, commands))


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_jobs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DEPOTWISE_DATABASE_URL", raising=False)
        patch.delenv("DEPOTWISE_BROKER_URL", raising=False)
        patch.setenv("DEPOTWISE_HOME", str(tmp_path_factory.mktemp("default-home")))
        yield


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_reaches_children():
    """A shell starts a background job with SIGINT ignored, which every process of a test would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    with Servers(tmp_path_factory.mktemp("home")) as running:
        # Nothing in it has to survive a power cut, and each new database is hundreds of files to sync.
        _administer(running, "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")
        yield running


def _administer(servers, *statements):
    with closing(psycopg2.connect(servers.database_url)) as connection:
        connection.autocommit = True
        for statement in statements:
            connection.cursor().execute(statement)


@contextmanager
def _databases(servers):
    names = []

    def create():
        names.append(name := f"test_{next(_database_numbers)}")
        _administer(servers, f"CREATE DATABASE {name}")
        return servers.database_url.replace("/postgres?", f"/{name}?")

    yield create
    _administer(servers, *(f"DROP DATABASE {name} WITH (FORCE)" for name in names))


@pytest.fixture(scope="session")
def new_database_url(servers):
    """Call it for the URL of an empty database, which is dropped at the end of the session."""
    with _databases(servers) as create:
        yield create


@pytest.fixture(scope="session")
def new_broker_url(servers):
    """Call it for the URL of an empty broker. There are fifteen, and those in use are passed over."""

    def create():
        path = servers.broker_url.removeprefix("redis+socket://")
        with redis.Redis(unix_socket_path=path) as broker:
            in_use = {int(client["db"]) for client in broker.client_list()}
        number = next(number for number in itertools.islice(_broker_numbers, 15) if number not in in_use)
        with redis.Redis(unix_socket_path=path, db=number) as broker:
            broker.flushdb()
        return f"{servers.broker_url}?virtual_host={number}"

    return create


@pytest.fixture
def database_url(servers):
    with _databases(servers) as create:
        yield create()


@pytest.fixture
def broker_url(new_broker_url):
    return new_broker_url()
