"""Everything through a real PgBouncer in transaction mode, which has two connections for all its clients."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, suppress
from datetime import timedelta
from pathlib import Path

import psycopg2
import pytest

from benchmarks.cluster.network import Link, over_loopback
from depotwise_db.storage.chunks import CHUNK_BYTES
from tests.service.cluster import Cluster, eventually, free_ports

CONFIG = """
[databases]
* = host=127.0.0.1 port={server} user=depotwise
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
"""


@pytest.fixture
def pooled(database_url, broker_url, tmp_path):
    """A cluster whose schema, too, is made through the pooler."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if program is None:
        (pytest.fail if os.environ.get("REQUIRE_PGBOUNCER") else pytest.skip)("pgbouncer is not installed")
    with closing(Link.to(database_url)) as server, tempfile.NamedTemporaryFile("w") as config:
        # PgBouncer does not run as root, and no other user can reach the server's own socket.
        (port,), user = free_ports(1), {"user": "nobody"} if os.geteuid() == 0 else {}
        Path(config.name).write_text(CONFIG.format(server=server.port, port=port))
        Path(config.name).chmod(0o644)
        url = over_loopback(database_url, port)
        with subprocess.Popen([program, config.name], **user) as pooler:
            try:
                eventually(lambda: answers(url))
                with closing(Cluster(url, broker_url, tmp_path)) as cluster:
                    yield cluster
            finally:
                pooler.kill()


def answers(url):
    with suppress(psycopg2.OperationalError), closing(psycopg2.connect(url)):
        return True


def test_jobs_run_are_controlled_and_change_their_scheduler(pooled):
    """One scenario, because starting the services takes most of its time."""
    scheduler, _ = pooled.start_scheduler(), pooled.start_worker(slots=3)
    job, large = pooled.submit(gated=True), pooled.submit(tasks=1, ballast=CHUNK_BYTES)
    large.assert_ends_as_if_undisturbed()
    job.wait_at_gate()
    assert pooled.store.backlog().tasks_running == 2
    assert pooled.store.cancel(job.id)
    assert pooled.store.resume(job.id)
    eventually(lambda: job.status().state == "running")
    scheduler.send_signal(signal.SIGSTOP)
    pooled.start_scheduler()
    job.open_gate()
    job.assert_ends_as_if_undisturbed()
    assert pooled.store.prune(timedelta(0)) == [job.id, large.id]
    assert "Traceback" not in pooled.log()
    assert "held up" not in pooled.log()

    for _ in range(4):
        assert pooled.sql("SELECT pg_listening_channels()") == []
        assert pooled.sql("SELECT name FROM pg_settings WHERE source = 'session' AND name ~ 'idle'") == []
