"""Opening hours by the day of the week, as OpenStreetMap and shop signs write them: `Mo-Fr 08:00-18:00`."""

import re
from typing import NamedTuple

from depotwise.formats.clock import DAY, split_window, time_of_day
from depotwise.formats.planner.vocabulary import unaccented
from depotwise_solver.figures import moment

WEEK = frozenset(range(7))

_NAMES = (
    "monday montag lundi lunes lunedi maandag",
    "tuesday dienstag mardi martes martedi dinsdag",
    "wednesday mittwoch mercredi miercoles mercoledi woensdag",
    "thursday donnerstag jeudi jueves giovedi donderdag",
    "friday freitag vendredi viernes venerdi vrijdag",
    "saturday samstag samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
DAY_NAMES = [names.split()[0].capitalize() for names in _NAMES]
# A short name may be of two days, and is then of the language that comes first: `do` is German.
_DAY_OF = {
    name[:length]: day
    for language in reversed(list(zip(*map(str.split, _NAMES), strict=True)))
    for day, name in enumerate(language)
    for length in range(2, len(name) + 1)
}
_DAY_NAME = rf"\b(?:{'|'.join(_DAY_OF)})\b\.?"
_SPAN = re.compile(rf"({_DAY_NAME})(?: ?(?:[-\u2013]|to|bis|au?) ?({_DAY_NAME}))?")
_DAYS = re.compile(rf"((?:(?:{_DAY_NAME}|\bph\b)(?:[-\u2013,&/ ]|\b(?:to|bis|au?|and|und)\b)*)+):?")
_ALIASES = {
    r"\b(daily|every ?day|taglich|tgl\.?|tous les jours|todos los dias)": "mo-su",
    r"\b(weekdays)\b": "mo-fr",
    r"\b(weekends?)\b": "sa-su",
    r"24/7|24 hours": "00:00-24:00",
}
_CLOSED = re.compile("off|closed|geschlossen|ferme|cerrado|chiuso|gesloten")


class Weekly(NamedTuple):
    windows: set[tuple[str, str]]
    """The different hours of the days on which the place is open."""
    days: frozenset[int]


def weekly_hours(text: str) -> Weekly | None:
    """None unless each part is some days and one window. A later part overrides an earlier one."""
    text = unaccented(text[:1_000])
    for pattern, replacement in _ALIASES.items():
        text = re.sub(pattern, replacement, text)
    before, *parts = _DAYS.split(text)
    if before.strip() or not parts:
        return None
    by_day: dict[int, tuple[str, str] | None] = {}
    for days, hours in zip(parts[::2], (part.strip(" ;,|\n") for part in parts[1::2]), strict=True):
        window = _window(hours)
        if window is None and not _CLOSED.fullmatch(hours):
            return None
        for first, last in _SPAN.findall(days):
            start, end = (_DAY_OF[name.rstrip(".")] for name in (first, last or first))
            by_day |= {(start + step) % 7: window for step in range((end - start) % 7 + 1)}
    open_days = {day: window for day, window in by_day.items() if window}
    return Weekly(set(open_days.values()), frozenset(open_days)) if open_days else None


def _window(hours: str) -> tuple[str, str] | None:
    """Hours that end before they start run into the next day."""
    ends = split_window(hours) or ("", "")
    opens, closes = (time_of_day(f"{end}h" if end.isdecimal() else end) for end in ends)
    if opens is None or closes is None or (closes < opens and ends[1].isdecimal()):
        return None
    return moment(opens, True), moment(closes + DAY * (closes <= opens), True)
