"""The units that headers and options may name."""

MINUTES_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten", "minutos"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std"), 60.0),
}
KILOMETRES_PER = {
    "km": 1.0,
    **dict.fromkeys(("m", "metres", "meters"), 0.001),
    **dict.fromkeys(("mi", "miles"), 1.609344),
}
MATRIX_UNITS = {
    "distances": {unit: KILOMETRES_PER[unit] for unit in ("km", "m", "mi")},
    "durations": {"min": 1.0, "s": 1 / 60, "h": 60.0},
}
"""In kilometres and in minutes."""

_OTHERS = (
    "kg kgs g t tonnes tons lb lbs l litres liters m3 pallets pcs units km mi miles metres meters "
    "eur usd gbp chf deg degrees dd wgs84"
)
UNITS = {*MINUTES_PER, *_OTHERS.split()}
