"""Real servers on loopback: one with a worker, and one with a token, low limits and no worker."""

from contextlib import contextmanager

import pytest

from tests.depotwise.conftest import User
from tests.depotwise.server.api import TOKEN, Api


@contextmanager
def _serving(folder, *options, **variables):
    user = User(folder / "home")
    user.variables |= variables
    try:
        with Api(user, *options) as api:
            yield api
    finally:
        user.leave()


@pytest.fixture(scope="package")
def api(tmp_path_factory):
    with _serving(tmp_path_factory.mktemp("served"), "--workers=1") as served:
        yield served


@pytest.fixture(scope="package")
def _guarded(tmp_path_factory, new_database_url):
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "secret-map.osm").write_text("<osm/>")
    options = "--max-upload=3", "--max-queued=3", "--max-streams=2", "--allow-host=plans.example"
    variables = {"DEPOTWISE_DATABASE_URL": new_database_url(), "DEPOTWISE_API_TOKEN": TOKEN}
    with _serving(folder, *options, f"--map=lyon={folder}/secret-map.osm", **variables) as served:
        yield served


@pytest.fixture
def guarded(_guarded):
    """Each test finds it without jobs."""
    yield _guarded
    for kind in ("studies", "jobs"):
        for status in _guarded.get(f"/v1/{kind}").json():
            _guarded.post(f"/v1/{kind}/{status['id']}/cancel")
            _guarded.delete(f"/v1/{kind}/{status['id']}").raise_for_status()
