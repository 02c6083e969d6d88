"""Plot the mean gap against CPU time, from results files of run.py, with a panel for each set.

python benchmarks/plot.py lrp.jsonl routing.jsonl --best-known best.csv -o docs/images/cost-by-time.svg
"""

import argparse
import csv
import json
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from report import BestKnown, read_best_known
from results import Record, grouped, read_results
from script import count, parser_for, run_script

Curves = dict[str, list[tuple[float, float]]]
"""Each solver's points: CPU seconds a file, and the mean gap in percent."""

_PANEL_INCHES = 3.3, 2.6
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "depotwise", "font.size": 8}
_LEGEND_ROOM = 0.4
_QUOTED_MARKERS = "s^Dv<>p"


@dataclass
class Panel:
    title: str
    measured: Curves
    quoted: Curves = field(default_factory=dict)


def main() -> int:
    arguments = _parser().parse_args()
    if absent := [str(path) for path in arguments.results if not path.is_file()]:
        raise SystemExit(f"there is no results file {', '.join(absent)}")
    runs = [run for path in arguments.results for run in read_results(path)]
    panels = measured_panels(runs, read_best_known(arguments.best_known))
    if lacking := [name for name in arguments.sets or [] if name not in panels]:
        raise SystemExit(f"nothing to plot for {', '.join(lacking)}")
    if not panels:
        raise SystemExit("no run has both a cost and a best known cost")
    if arguments.quoted:
        _add_quoted(panels, arguments.quoted)
    with matplotlib.rc_context(_STYLE):
        figure = _figure([panels[name] for name in arguments.sets or panels], arguments.columns)
        figure.savefig(arguments.output, metadata={"Date": None, "Creator": None})
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("results", nargs="+", type=Path, metavar="RESULTS")
    add("--best-known", type=Path, required=True, metavar="CSV", help="with the columns set, file and cost")
    add(
        "--quoted", type=Path, metavar="CSV", help="with the columns set, solver, cpu_seconds and gap_percent"
    )
    add("--sets", nargs="+", metavar="SET", help="the panels, in order; default: all")
    add("--columns", type=count, default=3, metavar="N", help="panels in a row; default: %(default)s")
    add("-o", "--output", type=Path, required=True, metavar="SVG")
    return parser


def measured_panels(runs: Sequence[Record], best_known: BestKnown) -> dict[str, Panel]:
    """The points of a panel are means over the same files: those that every one of its points has solved."""
    panels = {}
    known = [run for run in runs if (run["set"], run["file"]) in best_known]
    for name, own in grouped(known, lambda run: run["set"]).items():
        points = grouped(own, lambda run: json.dumps(run["protocol"] | {"seed": None}, sort_keys=True))
        solved = {key: files for key, point in points.items() if (files := _solved_files(point))}
        files = set.intersection(*solved.values()) if solved else set()
        if left_out := sorted({run["file"] for run in own} - files):
            print(f"{name}: left out, as not solved at every point: {', '.join(left_out)}", file=sys.stderr)
        if files:
            panel = panels[name] = Panel(f"{name}, {len(files)} file{'s' * (len(files) > 1)}", {})
            for key in solved:
                point = [run for run in points[key] if run["file"] in files]
                panel.measured.setdefault(_solver(point[0]), []).append(_mean(point, best_known))
    return panels


def _solved_files(runs: Sequence[Record]) -> set[str]:
    return {run["file"] for run in runs} - {run["file"] for run in runs if "error" in run}


def _solver(run: Record) -> str:
    protocol = run["protocol"]
    return protocol.get("solver") or f"Depotwise, {protocol['method']}"


def _mean(runs: Sequence[Record], best_known: BestKnown) -> tuple[float, float]:
    """Every file weighs the same, whatever its number of seeds."""
    files = grouped(runs, lambda run: (run["set"], run["file"]))
    seconds = fmean(fmean(run["cpu_seconds"] for run in seeds) for seeds in files.values())
    ratio = fmean(fmean(run["cost"] for run in seeds) / best_known[file] for file, seeds in files.items())
    return seconds, 100 * (ratio - 1)


def _add_quoted(panels: dict[str, Panel], path: Path) -> None:
    with path.open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            if row["set"] in panels:
                point = float(row["cpu_seconds"]), float(row["gap_percent"])
                panels[row["set"]].quoted.setdefault(row["solver"], []).append(point)


def _figure(panels: Sequence[Panel], columns: int) -> Figure:
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure((_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    solvers = list(dict.fromkeys(solver for panel in panels for solver in panel.measured))
    for number, panel in enumerate(panels, 1):
        _draw(figure.add_subplot(rows, columns, number), panel, solvers)
    figure.supxlabel("CPU seconds a file")
    figure.supylabel("mean gap to the best known, %")
    return figure


def _draw(axes: Axes, panel: Panel, solvers: Sequence[str]) -> None:
    for solver, points in panel.measured.items():
        axes.plot(*zip(*sorted(points), strict=True), "o-", color=f"C{solvers.index(solver)}", label=solver)
    for index, (solver, points) in enumerate(panel.quoted.items()):
        marker = _QUOTED_MARKERS[index % len(_QUOTED_MARKERS)]
        label = f"{solver} (quoted)"
        axes.plot(*zip(*points, strict=True), marker, color="0.35", fillstyle="none", label=label)
    axes.set(title=panel.title, xscale="log")
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, 0), top + _LEGEND_ROOM * (top - min(bottom, 0)))
    low, high = axes.get_xlim()
    axes.set_xlim(low / 1.5, high * 1.5)
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 30 * low else (1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="0.9")
    axes.legend(fontsize="small", loc="upper right")


if __name__ == "__main__":
    run_script(main)
