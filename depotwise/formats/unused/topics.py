"""Tells from its name and its cells whether a column or a JSON key looks like a limit, a time or money.

The patterns match a header's words, in lower case and without accents. `<` and `>` are a word's ends; a stem
without them is also found inside a compound, such as Mietkosten or MAXWEIGHT.
"""

import re
from collections.abc import Sequence
from enum import Enum
from functools import cache

from depotwise.formats.planner.vocabulary import words_of


class Topic(Enum):
    """What a column seems to hold, in the words of a warning."""

    OPENS = "an opening time"
    CLOSES = "a closing time"
    WINDOW = "a time window"
    SERVICE = "a service time"
    LONGEST = "a limit on a route's duration"
    DATE = "a date"
    TIME = "a time"
    FIXED_COST = "an opening cost"
    COST = "a cost"
    DISTANCE_COST = "a cost per distance"
    ROUTE_COST = "a cost per route"
    MONEY = "money"
    CAPACITY = "a capacity"
    VEHICLE_CAPACITY = "a vehicle's capacity"
    VEHICLES = "a number of vehicles"
    DEPOTS = "a limit on depots"
    SPEED = "a speed"
    LOAD = "a load"
    PICKUP = "a load to collect"
    ACCESS = "a limit on which vehicles may come"
    STATUS = "a rule on whether a place is used"
    MOST = "a limit from above"
    LIMIT = "a limit"


_NEVER = (
    "phone|tele?fo|<(tel|fax|mobile?|movil|handy|gsm|hotline)>|post ?(code|al|leit|nummer)|<zip|<(plz|cep)>|"
    "e ?mail|<(url|iban)>|cost ?cent|kostenstelle|time ?zone|zeitzone|created|updated|modified|founded|birth|"
    "<since>|toll free"
)
_LABEL = (
    "<(id|code|name|ref|notes?|comments?|description|address|street|city|region|zone|group|district|opened)$|"
    "^(?!max|vehicles? ).*<(no|nr|number|nummer)$"
)
_CURRENCY = "[$€£¥₹]|<(eur|euros?|usd|gbp|chf|pln|sek|dollars?)>"
_FIXED = (
    "<rent(al|s)?>|miet|pacht|loyer|alquiler|affitto|alugue|<huur|czynsz|<leas(e|ing)|capex|opex|invest|"
    "overhead|<(hyra|leie)>|аренд|租金"
)
_COST = (
    f"cost|kost|<couts?>|<custos?>|koszt|expens|<(fees?|frais|gastos?)>|gebuhr|стоим|成本|费用|{_CURRENCY}"
)
_MONEY = (
    "price|preis|<prix>|precio|prezz|<precos?>|prijs|<(charges?|tolls?|maut|rate|tax|wages?|fine)>|peage|"
    "surcharge|tarif|penal|strafe|prize|reward|profit|revenue|umsatz|turnover|<sales>|budget|salary|lohn|"
    "(order|goods|invoice) ?(value|amount)|(waren|auftrags)wert"
)
_PER_UNIT = (
    "<(per|pro|par|por|je) (?!year|month|week|day|annum|jahr|monat|tag|an|mois|site|depot)|unit|variab|"
    "handling|hour|clos|skip|inbound|penal"
)
_VEHICLE = "vehic|veicol|veicul|truck|lorr|<vans?>|fleet|fahrzeug|<lkws?>|flott?[ae]|camion|voertuig|pojazd"
_DISTANCE = "<(kms?|mi|miles?)>|kilomet|distan|entfernung"
_BOUND = "<(min(?=.)|mini|at most|at least)>|<ma(x|ks)|макс|最大|<min(im|dest)|limit|hochst|grenze|massim"
_CAPACITY = "capac|kapa[zcs]|pojemn|throughput|durchsatz|payload|nutzlast|вместим|容量|.<cap>|<cap>."
_LOAD = (
    "demand|bedarf|weight|gewicht|poids|<peso>|volum|pallet|palett|<(qty|kg|m 3|cbm|ldm|load|tonnes)>|"
    "quantit|cantidad|menge"
)
_TIME = (
    "time(?!nt)|.<(h|min)>|<(hours?|hrs?|mins|secs?|seconds?|tw|eta|etd|uhr|ora|ore|temps?o?)>|minut|zeit|"
    "stunde|heure|<hora|orari|tiempo|"
    "tijd|tid>|godzin|czas|dura[tczd]|duree|dauer|врем|时间|時間|"
    "<(wait|waiting|delay)>"
)
_WINDOW = (
    "window|fenster|fenetre|ventana|finestra|janela|venster|creneau|franja|time ?slot|<tws?>|horaire|horario|"
    "<orari|offnungszeit|oeffnungszeit|openingstijd|(open|opening|business|delivery|receiving) ?hours"
)
_OPENS = (
    "<open|earliest|<ready|not before|<o?e?offn|fruhest|ouvert|ouvre|apertura|abertura|<abre>|otwar|plus tot"
)
_CLOSES = (
    "<clos(e|es|ing)>|close?(time|at)|closing|latest|<due|deadline|cut ?off|not after|schliess|schluss|"
    "spatest|<ferm|cierr|chius|<fecham|sluit|zamkn|plus tard"
)
_FROM = "<(from|after|early|von|ab|debut|desde|inicio|inizio|dalle|vanaf|od)>|<start|begin|anfang"
_TO = (
    "<(to|until|till|before|by|late|end|finish|bis|fin|fine|fim|hasta|alle|tot)>|"
    "<end(e>|time|zeit)|(zeit|fenster)ende|<eind"
)
_SERVICE = (
    "servi[cz]|<svc>|load(ing)? ?(time|min|dur)|unload|dwell|(stop|visit|handling|setup) ?(time|min|dur)|"
    "entlad|ablad|standzeit|aufenthalt|decharg|descarga|scarico|lostijd|rozlad|on site"
)
_DELIVERY = "deliver|receiv|liefer|annahme|livrais|entrega|consegna"
_SHIFT = "shift|schicht"
_AMOUNT = f"{_CAPACITY}|<(pallets|weight|volume|demand|vehicles|trucks|depots|sites|speed|km h)>"
_DATE = "<(date|dates|datum|fecha|days?|weekdays?|jours?|dias?|tage?)>|liefer(tag|datum|termin)|frequen"
_RULE = (
    "priorit|priorid|<(allowed|forbidden|required?|requires|radius|range|visits|must)>|restrict|constraint|"
    "pick ?up|preceden"
)
_ACCESS = "skill|<access>|tail ?lift|(vehicle|truck) (type|size|class|length|height|width)|fahrzeugtyp"
_STATUS = (
    "<mandatory>|^(is )?(fixed|required|(in)?active|available|enabled|optional)$|must (be )?(open|serv|visit)"
)

_HOUR = r"\d{1,2}([:h]\d\d(:\d\d)?( ?[ap]m| ?uhr)?| ?[ap]m| ?uhr)"
_DAY = r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}"
_CELLS = {
    "windows": rf"(.*\D)?{_HOUR} ?([-\u2013]|to|bis) ?{_HOUR}.*",
    "clock": rf"(({_DAY})[t ])?{_HOUR}([.+z-].*)?",
    "dates": rf"({_DAY})( 00:00:00)?",
    "lengths": r"[\d.,]+ ?(min|mins|minutes|hours?|hrs?|h)",
    "money": r"([$€£¥₹]|eur|usd|gbp|chf) ?[\d.,' ]+|[\d.,' ]+([$€£¥₹]|eur|usd|gbp|chf)",
    "numbers": r".{0,12}\d.*",
}


def topic_of(name: str, cells: Sequence[str]) -> Topic | None:
    """`cells` are some of the values that are not empty."""
    text = " ".join([*re.findall("[$€£¥₹]", name), *re.findall(r"\d+|[^\d ]+", " ".join(words_of(name)))])
    if not cells or _has(text, _NEVER):
        return None
    shapes = {
        shape
        for shape, pattern in _CELLS.items()
        if 2 * sum(bool(re.fullmatch(pattern, cell[:200].lower())) for cell in cells) >= len(cells)
    }
    if _has(text, _LABEL):
        text = ""
    return _of_money(text, shapes) or _of_time(text, shapes) or _of_limit(text, "numbers" in shapes)


def _of_money(text: str, shapes: set[str]) -> Topic | None:
    is_timed = shapes & {"windows", "clock", "dates"}
    if "money" not in shapes and (is_timed or "numbers" not in shapes):
        return None
    if "money" not in shapes and not _has(text, f"{_FIXED}|{_COST}|{_MONEY}"):
        return None
    if _has(text, _DISTANCE):
        return Topic.DISTANCE_COST
    if _has(text, f"{_VEHICLE}|route|<tour|<trip"):
        return Topic.ROUTE_COST
    if _has(text, _PER_UNIT):
        return Topic.MONEY
    if _has(text, f"{_FIXED}|fix|fij|fiss|open|ouvert|setup"):
        return Topic.FIXED_COST
    return Topic.MONEY if _has(text, _MONEY) else Topic.COST


def _of_time(text: str, shapes: set[str]) -> Topic | None:
    if _has(text, "<(break|lunch|siesta)>|pause"):
        return Topic.LIMIT
    if "windows" in shapes:
        return Topic.WINDOW
    if "dates" in shapes:
        return Topic.DATE if _has(text, f"{_DATE}|{_CLOSES}|{_OPENS}|{_DELIVERY}") else None
    is_timed = bool(shapes & {"clock", "lengths"}) or _has(text, f"{_TIME}|{_WINDOW}")
    is_amount = "clock" not in shapes and _has(text, _AMOUNT)
    if "numbers" in shapes and not is_amount and (topic := _of_moment(text, is_timed)):
        return topic
    if _has(text, _WINDOW):
        return Topic.WINDOW
    if "numbers" in shapes and not is_amount and (is_timed or _has(text, _SHIFT)):
        is_longest = _has(text, _BOUND) and _has(text, "route|tour|driv|work|dura|dauer|duree")
        return Topic.LONGEST if is_longest or _has(text, _SHIFT) else Topic.TIME
    return Topic.DATE if _has(text, _DATE) and not is_amount else None


def _of_moment(text: str, is_timed: bool) -> Topic | None:
    """`From` and `to` count only beside a word for time, or alone: `Ship to` is none."""
    may_be_an_end = is_timed or _has(text, f"{_OPENS}|{_DELIVERY}|{_SHIFT}|^[a-z]+$")
    if _has(text, _CLOSES) or (may_be_an_end and _has(text, _TO) and not _has(text, "(time|minutes) to .")):
        return Topic.CLOSES
    if (may_be_an_end and _has(text, _FROM)) or (_has(text, _OPENS) and not _has(text, _WINDOW)):
        return Topic.OPENS
    is_service = _has(text, _SERVICE) and not _has(text, f"{_WINDOW}|level|radius|{_DISTANCE}|{_DATE}")
    return Topic.SERVICE if is_service else None


def _of_limit(text: str, are_numbers: bool) -> Topic | None:
    is_bound = _has(text, _BOUND)
    if _has(text, _ACCESS):
        return Topic.ACCESS
    if _has(text, _STATUS):
        return Topic.STATUS
    if are_numbers and _has(text, "pick ?up|abhol"):
        return Topic.PICKUP
    if _has(text, _RULE):
        return Topic.LIMIT
    if are_numbers:
        if _has(text, "speed|geschwindig|vitesse|veloci|<(kmh|km h|mph)>"):
            return Topic.SPEED
        if _has(text, _CAPACITY) or (is_bound and _has(text, _LOAD) and not _has(text, "<min")):
            return Topic.VEHICLE_CAPACITY if _has(text, _VEHICLE) else Topic.CAPACITY
        if _has(text, f"{_VEHICLE}|<drivers>") and not _has(
            text, "length|height|width|weight|^vehicle$|^truck$"
        ):
            return Topic.VEHICLES
        if is_bound and _has(text, "<(depots|sites|warehouses|facilities)>") and not _has(text, "<min"):
            return Topic.DEPOTS
        if _has(text, _LOAD) and not is_bound:
            return Topic.LOAD
    if is_bound:
        return Topic.LIMIT if _has(text, "<min|least") else Topic.MOST
    return None


def _has(text: str, pattern: str) -> bool:
    return _compiled(pattern).search(text) is not None


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub("[<>]", r"\\b", pattern))
