"""The columns that a user names with `--column FIELD=HEADER`, and the rules asked for with `--use`."""

from collections.abc import Container, Mapping, Sequence

from depotwise.formats.planner.vocabulary import (
    CUSTOMERS,
    ROUTES,
    RULES,
    SITES,
    VEHICLES,
    Vocabulary,
    squashed,
)
from depotwise.formats.report import listed
from depotwise_solver.errors import InputError
from depotwise_solver.ranges import shown

_VOCABULARIES = (CUSTOMERS, SITES, ROUTES)
_RULE_FIELDS = [field for rules in RULES.values() for field in rules.names]


class Choices:
    """A choice holds in each table that has its field and its header, unless it starts `depots.` or so."""

    def __init__(self, columns: Mapping[str, str] | None, use: str | Sequence[str] | None = None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns must be a dict such as {{'demand': 'Boxes'}}, not {columns!r}")
        self._choices = [_choice(str(key), str(header or "")) for key, header in (columns or {}).items()]
        self._used = _used(use)
        self._met: set[int] = set()
        self._seen: dict[str, None] = {}

    def made_in(self, headers: Sequence[str], vocabulary: Vocabulary) -> dict[str, int | None]:
        """Each chosen field's column, or None for a field that is to have none."""
        self._seen |= dict.fromkeys(headers)
        made: dict[str, int | None] = {}
        for number, (fields, header) in enumerate(self._choices):
            found = _columns_called(header, headers) if header else [None]
            if vocabulary in fields and found:
                made[fields[vocabulary]] = found[0]
                self._met.add(number)
        return made

    def uses(self, field: str) -> bool:
        """Whether the column of a rule is to be looked for by its usual headers."""
        return field in self._used or "all" in self._used

    def require_used(self, found: Container[str]) -> None:
        """Refuse a rule that `--use` names, but for which no table has a column."""
        chosen = {field for fields, _ in self._choices for field in fields.values()}
        for field in self._used:
            if field != "all" and field not in found and field not in chosen:
                table = "customers" if field in RULES[CUSTOMERS].names else "sites"
                raise InputError(
                    f"--use names {field}, but no table of {table} has such a column; name it with --column "
                    f"{field}=HEADER. The columns are {listed(list(map(repr, self._seen)), 40)}"
                )

    def score(self, row: Sequence[str]) -> int:
        return sum(bool(_columns_called(header, row)) for _, header in self._choices if header)

    def require_met(self, *vocabularies: Vocabulary) -> None:
        for number, (fields, header) in enumerate(self._choices):
            meant = fields.keys() - {VEHICLES} or {VEHICLES}
            if number not in self._met and header and not meant.isdisjoint(vocabularies):
                raise InputError(
                    f"there is no column {header!r} for the {next(iter(fields.values()))}; "
                    f"the columns are {listed(list(map(repr, self._seen)), 40)}"
                )


def _used(use: object) -> list[str]:
    names = [] if use is None else use.split(",") if isinstance(use, str) else use
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"use must be 'all' or a list of fields, not {shown(use)}")
    known = {squashed(field): field for field in (*_RULE_FIELDS, "all")}
    if unknown := [name.strip() for name in names if name.strip() and squashed(name) not in known]:
        raise InputError(f"there is no rule {unknown[0]!r} to use; choose from {', '.join(known.values())}")
    return [known[squashed(name)] for name in names if name.strip()]


def _choice(key: str, header: str) -> tuple[dict[Vocabulary, str], str]:
    """The two may be swapped. Since `Group=demand` can be either, a rule's exact name decides."""
    if (rule := _rule(key)) and (key.endswith(tuple(rule.values())) or not _fields(header)):
        return rule | _of_vehicles(key), header
    if fields := _fields(key):
        return fields | _of_vehicles(key), header
    if fields := _fields(header):
        return fields, key
    if rule := _rule(header):
        return rule, key
    if fields := _of_vehicles(key):
        return fields, header
    known = dict.fromkeys(
        field for each in (*_VOCABULARIES, *RULES.values(), VEHICLES) for field in each.names
    )
    raise InputError(f"there is no field {key!r} to give a column; choose from {', '.join(known)}")


def _parts(key: str) -> tuple[list[Vocabulary], str]:
    """The vocabularies that a key may be meant for, and its name."""
    subject, _, name = key.lower().replace("sites.", "depots.").rpartition(".")
    return [vocabulary for vocabulary in _VOCABULARIES if subject in ("", vocabulary.subject)], name


def _of_vehicles(key: str) -> dict[Vocabulary, str]:
    """Only an exact name counts, and it takes no meaning from other tables: `type` is still a `kind` too."""
    name = squashed(key.lower().removeprefix("vehicles."))
    field = next((field for field in VEHICLES.names if squashed(field) == name), None)
    return {} if field is None else {VEHICLES: field}


def _rule(key: str) -> dict[Vocabulary, str]:
    allowed, name = _parts(key)
    return {
        v: field
        for v in allowed
        if v in RULES
        for field in RULES[v].names
        if squashed(field) == squashed(name)
    }


def _fields(key: str) -> dict[Vocabulary, str]:
    allowed, name = _parts(key)
    own = {v: field for v in allowed for field in v.names if squashed(field) == squashed(name)}
    return own or {v: min(found, key=found.__getitem__) for v in allowed if (found := v.meanings(name))}


def _columns_called(name: str, headers: Sequence[str]) -> list[int]:
    exact = [index for index, header in enumerate(headers) if header == name.strip()]
    key = squashed(name)
    return exact or [index for index, header in enumerate(headers) if key and squashed(header) == key]
