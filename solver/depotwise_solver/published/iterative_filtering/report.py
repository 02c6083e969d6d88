"""The paper's figures on a run: each stage as in its Figure 4, and U and M of its Tables 3 and 4."""

from depotwise_solver.model.outcome import Statistic
from depotwise_solver.published.iterative_filtering.state import STAGE_NAMES, FilterStage, FilterState

_FILTERS = FilterStage.SAVINGS, FilterStage.DESCENT, FilterStage.SHORT_SEARCH


def statistics(state: FilterState) -> tuple[Statistic, ...]:
    """The state must have routes."""
    rows: dict[str, float | None] = {
        "upper bound on new depots (U)": state.bound,
        "open depots (M)": len(state.shortlist.options[0].depots),
        "options examined": state.examined or None,
    }
    for record in state.records:
        name = STAGE_NAMES[record.stage]
        rows[f"options left after {name}"] = record.options if record.stage in _FILTERS else None
        rows[f"cost after {name}"] = record.cost
        rows[f"CPU seconds, {name}"] = record.cpu_seconds
    return tuple(Statistic(name, float(value)) for name, value in rows.items() if value is not None)
