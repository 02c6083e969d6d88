"""Schemathesis sends what the schema allows, and what it does not."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.depotwise.server.api import TOKEN

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def fuzz(api, folder, *options):
    program = shutil.which("schemathesis", path=Path(sys.executable).parent)
    fixed = "--seed=1", "--generation-database=none", "--suppress-health-check=all"
    command = [program, "run", f"{api.url}/openapi.json", f"--checks={CHECKS}", "--request-timeout=120"]
    done = subprocess.run([*command, *fixed, *options], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Traceback" not in api.log.read_text()


def test_no_request_gives_a_server_error_or_a_reply_outside_the_schema(guarded, tmp_path):
    """Nobody runs this server's jobs, so their streams of events would never end."""
    options = f"--header=Authorization: Bearer {TOKEN}", "--exclude-path-regex=events$"
    fuzz(guarded, tmp_path, "--phases=examples,fuzzing", "--max-examples=8", *options)


def test_the_replies_about_a_solved_job_are_within_the_schema(api, tmp_path):
    job = api.finished(api.submit())["id"]
    (tmp_path / "schemathesis.toml").write_text(f'[parameters]\n"path.id" = {job}\n')
    fuzz(
        api,
        tmp_path,
        "--phases=fuzzing",
        "--mode=positive",
        "--max-examples=2",
        r"--include-name-regex=^GET /v1/(jobs|workers)",
    )
