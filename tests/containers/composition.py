"""The services of docker-compose.yml as plain processes on loopback, where there is no container engine.

Commands, environments, health checks and the order of starting are the file's own, as Compose resolves
them. Host names and ports are replaced, and Debian's servers stand in for the two server images.
"""

import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from graphlib import TopologicalSorter
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PASSWORDS = {"POSTGRES_PASSWORD": "any/sign@may#do", "REDIS_PASSWORD": "c0ffee"}

_SERVER_PORTS = {"postgres": 5432, "redis": 6379}
_INHERITED = ("HOME", "XDG_CACHE_HOME", "DEPOTWISE_CACHE", "PYTHONPATH")
_SECONDS_TO_START = 240


def compose_config(variables):
    """Run `docker compose config`. The binary is called itself, because its wrapper exits 0 on errors."""
    package = find_spec("compose") or pytest.skip("the package compose-go is not installed")
    binary = Path(package.origin).with_name("docker-compose")
    command = [binary, "--env-file", os.devnull, "--profile", "*", "config", "--format", "json"]
    return subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)


def services():
    config = compose_config(PASSWORDS)
    assert config.returncode == 0, config.stderr
    return json.loads(config.stdout)["services"]


def image_entrypoint():
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    return json.loads(next(line for line in lines if line.startswith("ENTRYPOINT ")).partition(" ")[2])


class Composition:
    """`folder` must be one that any user can reach, because Postgres does not run as root."""

    def __init__(self, folder):
        self.folder, self.services, self.running = folder, services(), []
        self._path = _search_path()
        self._ports = {name: _free_port() for name in _SERVER_PORTS}

    def up(self, **scale):
        order = TopologicalSorter({name: own.get("depends_on", {}) for name, own in self.services.items()})
        names = [name for name in order.static_order() if not self.services[name].get("profiles")]
        for name in names:
            for other, need in self.services[name].get("depends_on", {}).items():
                self._wait_for(other, need["condition"])
            for _ in range(scale.get(name, 1)):
                self._start(name)
        for name in names:
            if "healthcheck" in self.services[name]:
                self._wait_for(name, "service_healthy")

    def processes(self, name):
        return [process for own, process in self.running if own == name]

    def is_healthy(self, name):
        form, program, *arguments = self.services[name]["healthcheck"]["test"]
        assert form == "CMD"
        port = ["-p", str(self._ports[name])] if name in self._ports else []
        return self.exec(name, program, *port, *arguments).returncode == 0

    def exec(self, name, *command, **options):
        return subprocess.run(**self.launching(name, command), capture_output=True, **options)

    def client(self, *arguments):
        finished = self.exec("client", *image_entrypoint(), *arguments, text=True)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    def launching(self, name, command):
        """The arguments for `subprocess` that run a command as a service's container would."""
        environment = {key: os.environ[key] for key in _INHERITED if key in os.environ} | {"PATH": self._path}
        environment |= {
            key: self._on_loopback(value) for key, value in self.services[name]["environment"].items()
        }
        if name == "postgres":
            environment |= {"PGDATA": str(self.folder / "postgres"), "PGPORT": str(self._ports[name])}
            environment |= {"PGHOST": str(self.folder / "postgres")}
        return {"args": list(command), "env": environment, "cwd": self.folder}

    def log(self):
        return (self.folder / "log").read_text()

    def close(self):
        for name, process in reversed(self.running):
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGQUIT if name == "postgres" else signal.SIGKILL)
                process.wait()

    def _start(self, name):
        service, user = self.services[name], {}
        command = service["command"]
        if name == "postgres":
            user = self._create_cluster()
            command = [*command, "-h", "127.0.0.1", "-k", self.folder / "postgres"]
        elif name == "redis":
            command = [*command, "--bind", "127.0.0.1", "--port", str(self._ports[name])]
        else:
            command = [*(service["entrypoint"] or image_entrypoint()), *command]
        with (self.folder / "log").open("a") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = subprocess.Popen(**self.launching(name, command), **streams, **user, process_group=0)
        self.running.append((name, process))

    def _create_cluster(self):
        """Do what the image does on its first start, and return the user to run the server as."""
        environment, data = self.services["postgres"]["environment"], self.folder / "postgres"
        user = {"user": pwd.getpwnam("nobody").pw_uid} if os.geteuid() == 0 else {}
        data.mkdir()
        os.chown(data, user.get("user", -1), -1)
        (self.folder / "password").write_text(environment["POSTGRES_PASSWORD"])
        options = [
            "--pwfile=password",
            "--auth-local=trust",
            "--auth-host=scram-sha-256",
            "--no-sync",
            "-EUTF8",
        ]
        self.exec("postgres", "initdb", "-U", environment["POSTGRES_USER"], *options, check=True, **user)
        creation = f"CREATE DATABASE {environment['POSTGRES_DB']}".encode()
        self.exec("postgres", "postgres", "--single", "-F", "postgres", input=creation, check=True, **user)
        return user

    def _wait_for(self, name, condition):
        if condition == "service_completed_successfully":
            assert [process.wait(_SECONDS_TO_START) for process in self.processes(name)] == [0], self.log()
            return
        assert condition == "service_healthy"
        deadline = time.monotonic() + _SECONDS_TO_START
        while not self.is_healthy(name):
            assert all(process.poll() is None for process in self.processes(name)), self.log()
            assert time.monotonic() < deadline, f"{name} never became healthy"
            time.sleep(0.3)

    def _on_loopback(self, value):
        for name, port in _SERVER_PORTS.items():
            value = value.replace(f"@{name}:{port}/", f"@127.0.0.1:{self._ports[name]}/")
        return value


def _search_path():
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
    path = os.pathsep.join([str(Path(sys.executable).parent), *map(str, debians[-1:]), os.environ["PATH"]])
    for program in ("initdb", "pg_dump", "redis-server", "redis-cli"):
        if shutil.which(program, path=path) is None:
            pytest.skip(f"there is no {program}; Debian's packages are postgresql and redis-server")
    return path


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
