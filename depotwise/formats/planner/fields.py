"""Decides which column of a table holds which field."""

from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.vocabulary import RULES, Vocabulary
from depotwise.formats.report import listed
from depotwise.formats.tables.table import Column, Table
from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import STATUSES

YES = r"y|yes|true|t|1(\.0+)?|x|✓|✔|open|existing|ja|oui|s[ií]|wahr|vrai"
NO = r"|n|no|false|f|0(\.0+)?|-|closed|candidate|new|nein|non|falsch|faux"
SITE_KINDS = "(candidate )?(depot|site|warehouse|facility|hub|dc)s?|candidate"
CUSTOMER_KINDS = "(customer|client|delivery|stop|store|shop)s?"

_DATE = r"\d{1,4}([-/.]\d{1,2}[-/.]\d{1,4}|[- ][a-z]{3,9}[- ]\d{2,4})( 00:00:00)?"
_NAMING_FIELDS = ("id", "route", "depot", "customer", "from", "to", "type", "vehicle", "vehicle_type")
_RIVALS = ((("latitude", "longitude"), ("x", "y")), (("opens", "closes"), ("window",)))
_RANK_OF_NAMES = 2
_SAMPLED_ROWS = 1_000


@dataclass(frozen=True, eq=False)
class Fields:
    """A table, and the place among its columns of each field that it has."""

    table: Table
    indexes: dict[str, int]
    chosen: frozenset[str] = frozenset()
    """The fields for which the user named a column, or none."""
    unclear_kinds: frozenset[str] = frozenset()
    """The cells under `kind` that mean neither a customer nor a site."""
    positions: Ints | None = None
    """Where bad rows are skipped, each row's position among all that the table lists."""

    def __contains__(self, field: str) -> bool:
        return field in self.indexes

    def __getitem__(self, field: str) -> Column:
        return self.table.columns[self.indexes[field]]

    @property
    def others(self) -> list[Column]:
        return [column for at, column in enumerate(self.table.columns) if at not in self.indexes.values()]

    @property
    def axes(self) -> tuple[str, ...]:
        """The two fields of a place, or none."""
        pairs = (("longitude", "latitude"), ("x", "y"))
        return next((pair for pair in pairs if all(axis in self for axis in pair)), ())

    def take(self, rows: Flags | Ints | slice) -> "Fields":
        return replace(self, table=self.table.take(rows))

    def without(self, *fields: str) -> "Fields":
        return replace(self, indexes={field: at for field, at in self.indexes.items() if field not in fields})

    def describe(self) -> str:
        used = [
            header if (header := self[field].header) == field else f"{field} = {header!r}"
            for field in self.indexes
        ]
        ignored = [repr(column.header) for column in self.others]
        return f"  used: {', '.join(used)}" + (f"\n  ignored: {listed(ignored)}" if ignored else "")

    def lacking(self, what: str, remedy: str) -> InputError:
        headers = listed([repr(column.header) for column in self.table.columns], 40) or "none"
        return InputError(f"{self.table.origin}: no column holds {what}; {remedy}. The columns are {headers}")


def find_fields(
    table: Table, vocabulary: Vocabulary, choices: Choices, further: Mapping[str, int] | None = None
) -> Fields:
    """`further` are fields outside the vocabulary, with their columns."""
    further = further or {}
    meanings = [vocabulary.meanings(column.header) for column in table.columns]
    table = _with_distinct_headers(table)
    chosen = choices.made_in([column.header for column in table.columns], vocabulary)
    if (at := chosen.get("status")) is not None and _is_yes_or_no(table.columns[at]):
        chosen["already_open"] = chosen.pop("status")
    named = list(chosen)
    found = {field: at for field, at in chosen.items() if at is not None} | dict(further)
    if found.keys() & {"opens", "closes"}:
        if "window" in found:
            raise InputError(f"{table.origin}: choose a column for the window, or for its ends, but not both")
        chosen["window"] = None
    rules = RULES[vocabulary].names if vocabulary in RULES else {}
    for field in (field for field in rules if field not in chosen and choices.uses(field)):
        if ranks := _rule_ranks(table, RULES[vocabulary], field, taken=found.values()):
            found[field] = _best(table, field, ranks)
    # `Open` is a time beside `Close`, and may be already_open without it.
    for field in sorted(vocabulary.names, key=lambda field: field != "closes"):
        if field in chosen or _is_superseded(field, found):
            continue
        ranks = {
            at: meaning[field]
            for at, meaning in enumerate(meanings)
            if field in meaning
            and at not in found.values()
            and (meaning[field] == 0 or _could_hold(table.columns[at], field, meaning[field], found))
        }
        if ranks:
            found[field] = _best(table, field, ranks)
    fields = Fields(
        table,
        {field: found[field] for field in (*vocabulary.names, *rules, *further) if field in found},
        frozenset(named),
    )
    if "window" in fields:
        fields = fields.without("opens", "closes")
    return fields.without(*{"latitude", "longitude", "x", "y"} - set(fields.axes)) if fields.axes else fields


def _rule_ranks(table: Table, rules: Vocabulary, field: str, taken: Container[int]) -> dict[int, int]:
    """By its place, the rank of each column that may hold a rule. A `Status` of yes or no is already_open."""
    return {
        at: rank
        for at, column in enumerate(table.columns)
        if at not in taken
        and (rank := rules.meanings(column.header).get(field)) is not None
        and (rank == 0 or _could_hold(column, field, rank, {}))
        and not (field == "status" and _is_yes_or_no(column))
    }


def holds_statuses(column: Column) -> bool:
    return bool(column.matches("|".join(["", *STATUSES])).all())


def _is_yes_or_no(column: Column) -> bool:
    """`open` might mean `existing` too, so it is left to be refused as a status."""
    names_status = column.matches("|".join(["open", *STATUSES])).any()
    return bool(column.matches(f"{YES}|{NO}").all() and not names_status and not column.blank.all())


def _is_superseded(field: str, found: dict[str, int]) -> bool:
    """Whether other columns already say the same in another way."""
    return any(
        field in one and all(rival in found for rival in other)
        for pair in _RIVALS
        for one, other in (pair, pair[::-1])
    )


def _could_hold(column: Column, field: str, rank: int, found: dict[str, int]) -> bool:
    """A loose name, such as `Service` or `Type`, counts only if the cells fit too."""
    if field == "id":
        return rank < _RANK_OF_NAMES or _has_distinct_cells(column)
    if field in _NAMING_FIELDS:
        return True
    if field == "kind":
        known = column.matches(f"|{SITE_KINDS}|{CUSTOMER_KINDS}")
        return bool(column.matches("depots?").any() or (known.all() and column.matches("customers?").any()))
    sample = column.take(slice(_SAMPLED_ROWS))
    is_flags = bool(sample.matches(f"{YES}|{NO}").all())
    if field == "already_open":
        return is_flags
    if field == "opens" and is_flags and "closes" not in found:
        return False
    numeric = sample.matches(
        r".*\d.*-.*|.*\d ?(to|bis) .*|\[.*" if field == "window" else r"\W*\d.*|\w{3} ?\d.*|#.*"
    )
    numeric &= ~sample.matches(_DATE)
    return bool(2 * numeric.sum() >= (~sample.blank).sum())


def _has_distinct_cells(column: Column) -> bool:
    filled = column.take(~column.blank)
    return len(filled.cells.unique()) == len(filled.cells) >= len(column.cells) - 1


def _best(table: Table, field: str, ranks: dict[int, int]) -> int:
    best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    filled = [at for at in best if not table.columns[at].blank.all()] or best
    first = table.columns[filled[0]]
    rivals = [table.columns[at] for at in filled[1:] if not table.columns[at].cells.equals(first.cells)]
    if rivals and not (field in _NAMING_FIELDS and ranks[filled[0]] > 0):
        raise InputError(
            f"{table.origin}: the columns {first.header!r} and {rivals[0].header!r} could both hold the "
            f"{field}; choose one with --column '{field}={first.header}'"
        )
    return filled[0]


def _with_distinct_headers(table: Table) -> Table:
    """The second `Phone` becomes `Phone (2)`."""
    seen, columns = Counter[str](), []
    for column in table.columns:
        header = column.header
        while seen[header]:
            seen[column.header] += 1
            header = f"{column.header} ({seen[column.header]})"
        seen[header] += 1
        columns.append(column if header == column.header else replace(column, header=header))
    return replace(table, columns=tuple(columns))
