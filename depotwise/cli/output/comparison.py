"""Hands a comparison to the user: as reports, and as a summary."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from depotwise.cli.output.progress import progress_display
from depotwise.cli.output.tables import table
from depotwise.cli.output.writing import Written, require_not_read
from depotwise.figures import amount, duration
from depotwise.job import JobError
from depotwise.studies.comparison import Comparison, ScenarioResult, check_report_path
from depotwise.studies.handle import Study
from depotwise.studies.report import words
from depotwise_db import JobState
from depotwise_solver.errors import InfeasibleError


def check_reports(outputs: Sequence[Path] | None, sources: Iterable[Path] = ()) -> None:
    """Refuse a path that could not, or should not, be written after the work is done."""
    for path in outputs or ():
        check_report_path(path)
    require_not_read(outputs or (), sources, "report")


def follow_study(study: Study, outputs: Sequence[Path] | None) -> None:
    """Show a study's progress until it ends, and present what it found."""
    with progress_display() as show:
        status = study.wait(on_status=show)
    present(study.result(), outputs)
    if status.state is JobState.CANCELLED:
        raise JobError(f"study {study.id} was cancelled")


def present(comparison: Comparison, outputs: Sequence[Path] | None) -> None:
    """Raise, after writing, if no scenario has a solution."""
    written, study = Written(), comparison.study
    for path in dict.fromkeys(outputs or ()):
        with written.attempt(path):
            comparison.write(path)
    if study is not None:
        so_far = "" if study.state is JobState.SUCCEEDED else "; these are its best solutions so far"
        print(
            f"Study {study.id} ({study.name}) {study.state}, after {duration(study.seconds_elapsed)}{so_far}"
        )
    heading = ("Scenario", "Job", "Depots", "Cost", "Saving", "", "")
    parts = [
        table([heading, *(_row(comparison, each) for each in comparison.scenarios)], "<>>>>><"),
        "\n".join(f"{each.name}: {each.reason}" for each in comparison.scenarios if each.reason),
        " ".join(words.answer(comparison)),
    ]
    print("\n\n".join(filter(None, parts)), flush=True)
    written.report(*([f"The study is kept: depotwise result {study.id} -o OUT"] if study else []))
    if all(each.state == "infeasible" for each in comparison.scenarios):
        raise InfeasibleError("no scenario has a feasible solution")
    if not any(each.solution for each in comparison.scenarios):
        raise JobError("no scenario has a solution yet")


def _row(comparison: Comparison, scenario: ScenarioResult) -> tuple[str, ...]:
    depots = f"{len(scenario.solution.depots):,}" if scenario.solution else "-"
    saving, remarks = words.saving(comparison, scenario), ", ".join(words.remarks(comparison, scenario))
    return scenario.name, str(scenario.job or "-"), depots, amount(scenario.cost), *saving, remarks
