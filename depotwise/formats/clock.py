"""Times of day and lengths of time, as people write them. Both are counted in minutes."""

import re
import unicodedata

from depotwise.formats.units import MINUTES_PER

DAY = 1440.0
DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"

_CLOCK = re.compile(
    r"(?P<hour>\d{1,3})(?:(?P<mark>[:h.])(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m?\.?|(?P<word>h|hrs?|uhr))?"
)
_DATED = re.compile(rf"({DATE})(?:t|,? )(.+?) ?(z|utc|[-+]\d\d:?\d\d)?")
_SECOND_DATE = re.compile(rf"(?:\s*(?:[-/~\u2010-\u2015]|\b(?:to|till|until|bis))\s*)(?={DATE}[t, ])")
_RANGE = re.compile(r"\s*(?:[-\u2010-\u2015~]|\b(?:to|till|until|bis)\b)\s*")
_CLOSING_KEY = re.compile(r"end|clos|late|due|until|\bto\b|bis")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d{1,2})?) ?([a-z]+)\.? ?")
_NAMED = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}


def time_of_day(text: str) -> float | None:
    """08:30, 8:30 AM, 8am, 8h30 or 8.30 Uhr; 26:00 is on the next day. A bare number is not one."""
    text = _plain(text)
    found = _CLOCK.fullmatch(_NAMED.get(text, text))
    if found is None or not (found["half"] or found["word"] or found["mark"] in (":", "h")):
        return None
    hour = int(found["hour"])
    if found["half"]:
        if hour > 12 or (hour, found["half"]) == (0, "p"):
            return None
        hour = hour % 12 + 12 * (found["half"] == "p")
    return 60 * hour + int(found["minute"] or 0) + float((found["second"] or "0").replace(",", ".")) / 60


def split_date(text: str) -> tuple[str, str, str]:
    """Return the date, the time and the zone. The first and the last may be empty."""
    found = _DATED.fullmatch(_plain(text))
    return (found[1], found[2], found[3] or "") if found else ("", text, "")


def split_window(text: str) -> tuple[str, str] | None:
    """The two ends of 08:00-12:00, 8-12, 1-5 pm, two times with dates, [480, 720] or {"from": 8, "to": 9}."""
    text = _plain(text)
    if re.fullmatch(r"\[*\{.*\}\]*", text):
        members = re.findall(r'"([^"]*)": "?([^",}]*)', text)
        closing = [value for key, value in members if _CLOSING_KEY.search(key)]
        opening = [value for key, value in members if not _CLOSING_KEY.search(key)]
        ends = opening + closing if len(closing) == 1 else []
    elif re.fullmatch(r"\[.*\]", text):
        text = text.strip("[]").replace('"', "")
        ends = text.split(",") if "," in text else _RANGE.split(text)
    elif dated := re.match(f"{DATE}(?:t|,? )", text):
        times = _RANGE.split(text[dated.end() :])
        ends = _SECOND_DATE.split(text)
        ends = ends if len(ends) > 1 else [dated[0] + time for time in times]
    else:
        ends = _RANGE.split(text)
    if len(ends) != 2:
        return None
    opens, closes = (end.strip().removeprefix("null") for end in ends)
    if re.search(r"p\.?m?\.?$", closes) and re.fullmatch(r"[\d:.]+", opens):
        afternoon, last = time_of_day(f"{opens} pm"), time_of_day(closes)
        if afternoon is not None and last is not None:
            opens += " pm" if afternoon <= last else " am"
    return opens, closes


def length_of_time(text: str) -> float | None:
    """1:30 (hours and minutes), 0:10:30, 1h30, 90 min, 1.5 h or 1 h 30 min. A bare number is not one."""
    text = _plain(text)
    if re.fullmatch(r"\d+[:h][\d:.,]+", text):
        return time_of_day(text)
    amounts = _AMOUNT.findall(text)
    if not amounts or _AMOUNT.sub("", text) or any(unit not in MINUTES_PER for _, unit in amounts):
        return None
    return sum(float(number.replace(",", ".")) * MINUTES_PER[unit] for number, unit in amounts)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()
