"""A damaged home is reported in the server's own words, and a slow one is waited for."""

import os
import shutil
import subprocess

import pytest

from depotwise.embedded import ServerError, Servers, postgres, servers
from tests.depotwise.embedded.test_servers import HOLD, both_answer


@pytest.fixture(scope="module")
def sound_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("sound")
    with Servers(home):
        return home


@pytest.fixture
def folder(user, sound_home):
    """The servers' folder in the user's home, which has been used before."""
    shutil.copytree(sound_home, user.home)
    return user.home / "servers"


def slow_postgres(tmp_path, monkeypatch, script):
    """Put a Postgres on the PATH that runs a script before it starts."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/initdb").symlink_to(postgres.in_wheel("initdb"))
    wrapper = tmp_path / "bin/postgres"
    real = postgres.in_wheel("postgres")
    wrapper.write_text(f'#!/bin/sh\n[ "$1" = --version ] || {{ {script}; }}\nexec "{real}" "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", str(wrapper.parent), prepend=os.pathsep)
    if subprocess.run([wrapper, "--version"], capture_output=True).returncode:
        pytest.skip("the temporary folder can hold no programs")


@pytest.mark.parametrize(
    ("path", "content", "reason"),
    [
        ("postgres/global/pg_control", b"", 'PANIC: +could not read file "global/pg_control"'),
        ("postgres/global/pg_control", b"Z" * 8192, "database files are incompatible with server"),
        ("postgres/global/pg_filenode.map", b"Z" * 524, "pg_filenode.map.* contains invalid data"),
        ("postgres/pg_wal/000000010000000000000001", None, "could not locate a valid checkpoint record"),
        ("postgres/pg_xact/0000", None, "could not access status of transaction"),
        ("postgres/PG_VERSION", b"\xff\xfe", "PG_VERSION.* does not contain valid data"),
        ("postgres/postgresql.auto.conf", b"no_such_setting = 1\n", "no_such_setting"),
        ("dump.rdb", b"not a snapshot", "Wrong signature trying to load DB"),
        ("sockets/valkey.sock/file", b"", "Failed opening Unix socket"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_damage_is_reported_after_one_try(user, folder, path, content, reason):
    file = folder / path.replace("sockets", str(postgres.socket_path(Servers(user.home)._layout).parent))
    if content is None:
        file.unlink()
    else:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    with pytest.raises(ServerError, match=reason), Servers(user.home):
        pass
    assert (folder / "servers.log").read_text().count("starting /") == 2
    assert user.processes() == []


def test_everyone_who_waits_hears_the_reason_and_a_repair_is_noticed(user, folder):
    control = folder / "postgres/global/pg_control"
    sound = control.read_bytes()
    control.write_bytes(b"")
    for process in [user.start("status") for _ in range(3)]:
        assert "pg_control" in user.finish(process, expect=1).stderr
    control.write_bytes(sound)
    processes = [user.start_python("-c", HOLD) for _ in range(3)]
    assert [process.stdout.readline() for process in processes] == ["ready\n"] * 3


def test_a_slow_start_is_announced_and_waited_for(user, folder, tmp_path, monkeypatch, caplog):
    slow_postgres(tmp_path, monkeypatch, "echo 'LOG:  taking my time'; sleep 3")
    monkeypatch.setattr(servers, "_SILENT_SECONDS", 2)
    with Servers(user.home) as running:
        assert both_answer(running)
    assert caplog.text.count("Still waiting") == 1


def test_a_recovery_that_makes_progress_outlasts_the_patience(user, folder, tmp_path, monkeypatch):
    report = 'echo "LOG:  redo in progress, elapsed time: $n s"; sleep 0.5'
    slow_postgres(tmp_path, monkeypatch, f"for n in $(seq 16); do {report}; done")
    monkeypatch.setattr(servers, "_PATIENCE_SECONDS", 6)
    with Servers(user.home) as running:
        assert both_answer(running)


def test_a_server_that_hangs_is_given_up(user, folder, tmp_path, monkeypatch):
    slow_postgres(tmp_path, monkeypatch, "exec sleep 100")
    monkeypatch.setattr(servers, "_PATIENCE_SECONDS", 2)
    with pytest.raises(ServerError, match="do not answer"), Servers(user.home):
        pass
    user.until(lambda: not user.processes(), seconds=20)
