"""Commands that run at once in one home share a scheduler and a worker, whichever of them ends first."""

import os
import signal
import subprocess

import depotwise

LONG = ("--time-limit", 200, "--workers", 1)
SOLVE = """
import sys, depotwise
try:
    depotwise.solve(depotwise.read(sys.argv[1]), time_limit=200, workers=1)
except depotwise.JobError:
    print("cancelled", flush=True)
    sys.stdin.read()
"""


def services(user):
    """The scheduler and the worker, without their children."""
    return {process.pid for process in user.processes("--attached") if os.getpgid(process.pid) == process.pid}


def wait_until_running(user, jobs):
    with depotwise.Client(home=user.home) as client:
        user.until(lambda: [status.state for status in client.statuses()] == ["running"] * jobs)


def assert_still_serves(user, towns, started):
    with depotwise.Client(home=user.home) as client:
        job = client.submit(depotwise.read(towns), effort=0.01)
        user.until(lambda: job.status().state == "succeeded")
    assert services(user) == started


def test_the_services_outlive_their_killed_starter_and_end_with_the_last_solve(user, towns):
    first = user.start("solve", towns, *LONG)
    wait_until_running(user, 1)
    started = services(user)
    second = user.start("solve", towns, *LONG)
    wait_until_running(user, 2)
    os.killpg(first.pid, signal.SIGKILL)
    user.finish(first, expect=-signal.SIGKILL)
    assert_still_serves(user, towns, started)
    second.send_signal(signal.SIGINT)
    assert "Starting" not in user.finish(second, expect=130).stderr
    assert user.processes() == []


def test_pythons_solve_returns_and_leaves_its_services_to_a_command(user, towns):
    """The program lives on, and the command is killed, so the services have to end by themselves."""
    program = user.start_python("-c", SOLVE, towns, stdin=subprocess.PIPE)
    wait_until_running(user, 1)
    started = services(user)
    command = user.start("solve", towns, *LONG)
    wait_until_running(user, 2)
    user.run("cancel", 1)
    assert program.stdout.readline() == "cancelled\n"
    assert_still_serves(user, towns, started)
    command.kill()
    user.until(lambda: [process.pid for process in user.processes()] == [program.pid], seconds=20)


def test_solves_that_start_together_start_one_scheduler_and_one_worker(user, towns):
    solves = [user.start("solve", towns, *LONG) for _ in range(2)]
    wait_until_running(user, 2)
    assert len(services(user)) == 2
    for solve in solves:
        solve.terminate()
    messages = "".join(user.finish(solve, expect=130).stderr for solve in solves)
    assert (messages.count("Starting a scheduler"), messages.count("Starting a worker")) == (1, 1)
    user.until(lambda: not user.processes(), seconds=20)


def test_the_other_solve_replaces_a_worker_that_was_left_to_it_and_dies(user, towns):
    first = user.start("solve", towns, *LONG)
    wait_until_running(user, 1)
    second = user.start("solve", towns, *LONG)
    wait_until_running(user, 2)
    first.terminate()
    user.finish(first, expect=130)
    left = services(user)
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    user.until(lambda: len(services(user) - left) == 2)
    second.terminate()
    user.finish(second, expect=130)
    assert user.processes() == []
