"""CI runs the kernels' tests with `NUMBA_BOUNDSCHECK=1`, which is of use only if it reaches every kernel."""

import os
import subprocess
import sys

SCRIPT = """
import numpy as np

from depotwise_solver.kernels.compiling import hot_kernel, kernel, step


@kernel
def in_kernel(values, index):
    return values[index]


@hot_kernel
def in_hot_kernel(values, index):
    return values[index]


@step
def read(values, index):
    return values[index]


@hot_kernel
def in_step(values, index):
    return read(values, index)


# The memory after the view is the array's own, so an unchecked read is harmless.
view = np.array([10, 11, 12, 13])[:3]
for function in in_kernel, in_hot_kernel, in_step:
    try:
        print(function(view, 2), end=" ")
        print(function(view, 3))
    except IndexError:
        print("IndexError")
"""


def test_an_index_past_the_end_raises_under_every_decorator_though_unchecked_kernels_are_cached(tmp_path):
    (script := tmp_path / "tiny.py").write_text(SCRIPT)

    def lines(**variables):
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_BOUNDSCHECK"}
        environment |= {"DEPOTWISE_CACHE": str(tmp_path / "cache"), **variables}
        return subprocess.check_output([sys.executable, script], env=environment, text=True).splitlines()

    assert lines() == ["12 13"] * 3
    assert list((tmp_path / "cache").rglob("*.nbc"))
    assert lines(NUMBA_BOUNDSCHECK="1") == ["12 IndexError"] * 3
