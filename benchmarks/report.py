"""Writes measured runs as a Markdown table."""

import csv
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import fmean

from results import Record, grouped

BestKnown = dict[tuple[str, str], float]
"""Costs by set and file name."""

_COLUMNS: dict[str, Callable[[Record], str]] = {
    "cost": lambda run: f"{run['cost']:,.2f}",
    "gap": lambda run: f"{run['gap']:.3%}" if "gap" in run else "",
    "best seed's cost": lambda run: f"{run['best_cost']:,.2f}" if "best_cost" in run else "",
    "job s": lambda run: f"{run['job_seconds']:.1f}",
    "wall s": lambda run: f"{run['wall_seconds']:.1f}",
    "largest MB": lambda run: f"{run['largest_process_bytes'] / 1e6:,.0f}",
    "all MB": lambda run: f"{run['all_processes_bytes'] / 1e6:,.0f}",
    "CPU s": lambda run: f"{run['cpu_seconds']:.1f}",
}
_SERVICE_COLUMNS: dict[str, Callable[[Record], str]] = {
    "outside tasks": lambda run: f"{1 - run['task_cpu_seconds'] / run['cpu_seconds']:.1%}",
    "scheduler": lambda run: f"{run['scheduler_cpu_seconds'] / run['cpu_seconds']:.1%}",
    "busy": lambda run: f"{_busy_share(run):.1%}",
    "status s": lambda run: f"{max(run['status_seconds']):.2f}" if run["status_seconds"] else "",
}
"""Empty for a peer."""
_SET_COLUMNS = [
    "set",
    "files",
    "failed",
    "with a best known",
    "mean gap",
    "worst gap",
    "worst file",
    "mean CPU s",
]


def read_best_known(path: Path) -> BestKnown:
    """Read a CSV file with the columns `set`, `file` and `cost`."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        return {(row["set"], row["file"]): float(row["cost"]) for row in csv.DictReader(file) if row["cost"]}


def report(runs: Sequence[Record], best_known: BestKnown) -> str:
    """Return a row for each file, a row for each set, and the failures."""
    by_file = grouped(runs, lambda run: (run["set"], run["file"]))
    files = [_with_gap(_over_seeds(seeds), best_known) for seeds in by_file.values()]
    by_set = (_set_row(name, own) for name, own in grouped(files, lambda run: run["set"]).items())
    parts = [
        table(["file", *_COLUMNS, *_SERVICE_COLUMNS], map(_file_row, files)),
        table(_SET_COLUMNS, by_set),
        "\n".join(f"- {run['set']}/{run['file']}: {run['error']}" for run in runs if "error" in run),
    ]
    return "\n\n".join(filter(None, parts))


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns that are empty throughout are left out."""
    columns = [column for column in zip(heading, *rows, strict=True) if any(column[1:])]
    lines = [f"| {' | '.join(row)} |" for row in zip(*columns, strict=True)]
    return "\n".join([lines[0], "|---" + "|--:" * (len(columns) - 1) + "|", *lines[1:]])


def _over_seeds(runs: Sequence[Record]) -> Record:
    """The means of one file's runs, with their peaks of memory. If any has failed, so has the file."""
    failures = [run for run in runs if "error" in run]
    if failures or len(runs) == 1:
        return (failures or runs)[0]
    figures = [name for name, value in runs[0].items() if isinstance(value, int | float)]
    return (
        runs[0]
        | {name: (max if name.endswith("_bytes") else fmean)(run[name] for run in runs) for name in figures}
        | {"best_cost": min(run["cost"] for run in runs)}
        | {"status_seconds": [seconds for run in runs for seconds in run.get("status_seconds", [])]}
    )


def _busy_share(run: Record) -> float:
    return run["task_wall_seconds"] / (run["protocol"]["workers"] * run["job_seconds"])


def _with_gap(run: Record, best_known: BestKnown) -> Record:
    best = best_known.get((run["set"], run["file"]))
    return run | {"gap": run["cost"] / best - 1} if best and "error" not in run else run


def _file_row(run: Record) -> list[str]:
    if "error" in run:
        return [run["file"], "failed", *[""] * (len(_COLUMNS) + len(_SERVICE_COLUMNS) - 1)]
    service = (write(run) if "task_cpu_seconds" in run else "" for write in _SERVICE_COLUMNS.values())
    return [run["file"], *(write(run) for write in _COLUMNS.values()), *service]


def _set_row(name: str, runs: Sequence[Record]) -> list[str]:
    gaps = sorted((run["gap"], run["file"]) for run in runs if "gap" in run)
    counts = [name, str(len(runs)), str(sum("error" in run for run in runs)), str(len(gaps))]
    seconds = [run["cpu_seconds"] for run in runs if "error" not in run]
    cpu = f"{fmean(seconds):.1f}" if seconds else ""
    if not gaps:
        return [*counts, "", "", "", cpu]
    return [*counts, f"{fmean(gap for gap, _ in gaps):.3%}", f"{gaps[-1][0]:.3%}", gaps[-1][1], cpu]
