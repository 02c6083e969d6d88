"""The layout of the project's folders."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[1]
MOST_MODULES = 16


def modules_by_folder():
    """Hidden folders and virtual environments are not the project's."""
    counts = {}
    for folder, subfolders, files in os.walk(ROOT):
        subfolders[:] = [
            name for name in subfolders if name[0] != "." and not Path(folder, name, "pyvenv.cfg").exists()
        ]
        counts[Path(folder).relative_to(ROOT).as_posix()] = sum(name.endswith(".py") for name in files)
    return counts


def test_no_folder_holds_more_than_sixteen_modules():
    counts = modules_by_folder()
    assert all(counts[folder] for folder in ("benchmarks", "depotwise/cli", "solver/depotwise_solver"))
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}
