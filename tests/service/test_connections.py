"""TLS, passwords in logs, and a database with few connections."""

import json
import select
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from urllib.parse import parse_qs, urlsplit

import pytest

from depotwise_db import Store, UnavailableError
from depotwise_worker.broker import BrokerError, check_broker
from tests.service.cluster import eventually

_SSL_REQUEST_BYTES = 8


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """A self-signed certificate for 127.0.0.1, with its key in the same file."""
    if shutil.which("openssl") is None:
        pytest.skip("making a certificate needs the openssl program")
    path = tmp_path_factory.mktemp("tls") / "server.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1"
    command = [
        "openssl",
        *request.split(),
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-keyout",
        "-",
        "-out",
        "-",
    ]
    path.write_bytes(subprocess.run(command, check=True, capture_output=True).stdout)
    return path


@contextmanager
def tls_in_front_of(socket_path, certificate, postgres=False):
    """The embedded servers are built without TLS, so this ends it for them. Yields the port."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)

    def relay(client, *_):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as server:
            if postgres:
                client.recv(_SSL_REQUEST_BYTES)
                client.sendall(b"S")
            server.connect(socket_path)
            with context.wrap_socket(client, server_side=True) as secure:
                other = {secure: server, server: secure}
                while data := (source := select.select(list(other), [], [])[0][0]).recv(2**16):
                    other[source].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), relay) as front:
        front.daemon_threads = True
        threading.Thread(target=front.serve_forever, args=[0.05], daemon=True).start()
        yield front.server_address[1]
        front.shutdown()


@pytest.fixture
def tls_database_url(database_url, certificate):
    parts = urlsplit(database_url)
    socket_path = f"{parse_qs(parts.query)['host'][0]}/.s.PGSQL.{parts.port}"
    with tls_in_front_of(socket_path, certificate, postgres=True) as port:
        yield f"postgresql://depotwise:secret@127.0.0.1:{port}{parts.path}?gssencmode=disable&sslmode=verify-full"


@pytest.fixture
def tls_broker_url(broker_url, certificate):
    parts = urlsplit(broker_url)
    with tls_in_front_of(parts.path, certificate) as port:
        yield f"rediss://127.0.0.1:{port}/{parse_qs(parts.query)['virtual_host'][0]}"


def test_job_runs_over_tls(cluster, tls_database_url, tls_broker_url, certificate):
    cluster.database_url = f"{tls_database_url}&sslrootcert={certificate}"
    cluster.broker_url = f"{tls_broker_url}?ssl_ca_certs={certificate}"
    cluster.start_scheduler()
    cluster.start_worker()
    cluster.submit().assert_ends_as_if_undisturbed()
    assert cluster.log() == ""


def test_unknown_certificate_is_refused(tls_database_url, tls_broker_url):
    with pytest.raises(BrokerError, match="certificate verify failed"):
        check_broker(tls_broker_url)
    with pytest.raises(UnavailableError, match="certificate verify failed"):
        Store.open(f"{tls_database_url}&sslrootcert=system")
    check_broker(f"{tls_broker_url}?ssl_cert_reqs=none")


def test_json_log_has_ids_and_no_password(cluster):
    cluster.start_scheduler(LOG_FORMAT="json", LOG_LEVEL="debug")
    cluster.start_worker(LOG_FORMAT="json", LOG_LEVEL="debug")
    status = cluster.submit(tasks=1, fault="leak").wait()
    records = [json.loads(line) for line in cluster.log().splitlines()]
    (failure,) = (record for record in records if "traceback" in record)
    assert (failure["job_id"], failure["task_id"], failure["level"]) == (status.id, 1, "warning")
    assert "postgresql://ann:***@db/x" in failure["traceback"]
    assert any(record.get("job_id") == status.id and "scheduler" in record["logger"] for record in records)
    assert "secret" not in cluster.log() + status.error


def connections(cluster):
    name = f"depotwise {cluster.store.workers()[-1].id}"
    return cluster.sql("SELECT count(*) FROM pg_stat_activity WHERE application_name = %s", name)[0][0]


def test_slots_share_their_workers_connections_until_the_database_is_crowded(cluster):
    """In the end an older worker, which is still starting, claims all the connections of the server."""
    cluster.start_scheduler()
    cluster.start_worker(slots=9)
    job = cluster.submit(gated=True, tasks=11)
    job.wait_at_gate(tasks=9)
    eventually(lambda: connections(cluster) <= 2)
    assert all(connections(cluster) for _ in range(20))
    cluster.sql("""
        INSERT INTO processes (id, role, host, pid, slots, kernels, ready, started_at, lease_until)
        VALUES (gen_random_uuid(), 'worker', 'far', 1, 8 * current_setting('max_connections')::integer,
            '{}', false, '2000-01-01', 'infinity')
    """)
    eventually(lambda: connections(cluster) == 0)
    job.open_gate()
    job.assert_ends_as_if_undisturbed()
