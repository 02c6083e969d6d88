"""The columns that a user names with `--column FIELD=HEADER`."""

from collections.abc import Mapping, Sequence

from depotwise.formats.planner.vocabulary import CUSTOMERS, ROUTES, SITES, Vocabulary, squashed
from depotwise.formats.report import listed
from depotwise_solver.errors import InputError

_VOCABULARIES = (CUSTOMERS, SITES, ROUTES)


class Choices:
    """A choice holds in each table that has its field and its header, unless it starts `depots.` or so."""

    def __init__(self, columns: Mapping[str, str] | None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns must be a dict such as {{'demand': 'Boxes'}}, not {columns!r}")
        self._choices = [_choice(str(key), str(header or "")) for key, header in (columns or {}).items()]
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

    def score(self, row: Sequence[str]) -> int:
        return sum(bool(_columns_called(header, row)) for _, header in self._choices if header)

    def require_met(self, *vocabularies: Vocabulary) -> None:
        for number, (fields, header) in enumerate(self._choices):
            if number not in self._met and header and not fields.keys().isdisjoint(vocabularies):
                raise InputError(
                    f"there is no column {header!r} for the {next(iter(fields.values()))}; "
                    f"the columns are {listed(list(map(repr, self._seen)), 40)}"
                )


def _choice(key: str, header: str) -> tuple[dict[Vocabulary, str], str]:
    if fields := _fields(key):
        return fields, header
    if fields := _fields(header):
        return fields, key
    known = dict.fromkeys(field for vocabulary in _VOCABULARIES for field in vocabulary.names)
    raise InputError(f"there is no field {key!r} to give a column; choose from {', '.join(known)}")


def _fields(key: str) -> dict[Vocabulary, str]:
    subject, _, name = key.lower().replace("sites.", "depots.").rpartition(".")
    allowed = [vocabulary for vocabulary in _VOCABULARIES if subject in ("", vocabulary.subject)]
    own = {v: field for v in allowed for field in v.names if squashed(field) == squashed(name)}
    return own or {v: min(found, key=found.__getitem__) for v in allowed if (found := v.meanings(name))}


def _columns_called(name: str, headers: Sequence[str]) -> list[int]:
    exact = [index for index, header in enumerate(headers) if header == name.strip()]
    key = squashed(name)
    return exact or [index for index, header in enumerate(headers) if key and squashed(header) == key]
