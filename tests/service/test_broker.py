"""A Redis in cluster mode, which cannot carry the queue."""

import subprocess
from contextlib import suppress

import pytest
import redis

from depotwise.embedded import valkey
from depotwise_solver.errors import InputError
from depotwise_worker.broker import check_broker
from tests.service.cluster import eventually, free_ports


@pytest.fixture(scope="module", params=["no slots", "all slots"])
def clustered(request, tmp_path_factory):
    """The URL of a cluster of one node, without a database's number."""
    port, bus_port = free_ports(2)
    options = (
        f"--bind 127.0.0.1 --port {port} --cluster-enabled yes --cluster-port {bus_port} --requirepass secret"
    )
    client = redis.Redis("127.0.0.1", port, password="secret")

    def state():
        with suppress(redis.ConnectionError):
            return client.execute_command("CLUSTER INFO")["cluster_state"]

    with subprocess.Popen([valkey._choose(), *options.split()], cwd=tmp_path_factory.mktemp("node")) as node:
        try:
            eventually(state)
            if request.param == "all slots":
                client.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
                eventually(lambda: state() == "ok")
            yield f"redis://:secret@127.0.0.1:{port}"
        finally:
            node.kill()


@pytest.mark.parametrize("database", ["", "/0", "/3"])
def test_a_cluster_is_refused(clustered, database):
    with pytest.raises(InputError, match=r"runs in cluster mode.*cluster-enabled no") as caught:
        check_broker(clustered + database)
    assert "secret" not in str(caught.value)
    assert str(caught.value).count("127.0.0.1") == 1


@pytest.mark.parametrize("clustered", ["all slots"], indirect=True)
def test_no_service_starts_on_a_cluster(cluster, clustered):
    cluster.broker_url = clustered
    for process in (cluster.start_scheduler(), cluster.start_worker()):
        assert process.wait(60) != 0
    assert cluster.log().count("runs in cluster mode") == 2
