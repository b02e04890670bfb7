"""Dates and times of day, as people spell them. Each distinct spelling is parsed once."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from fqi_battery.readers import limits
from fqi_battery.readers.vocabulary import month_number, plain
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import DAY_S, HOUR_S

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = dt.date(1970, 1, 1)
_TIME = re.compile(
    r"(\d{1,2})(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?|uhr|h)?", re.I
)
_OFFSET = re.compile(r"(?:[A-Z]{3,4}\s?)?([-+−])(\d{1,2})(?::?([0-5]\d))?")
_ZONE_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "AEST": 10, "AEDT": 11, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6},
    **{"MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}


def date_s(text: str, order: str) -> float:
    """Midnight in seconds since 1970; NaN if it is no date in this order.

    A four-digit year in front, or a month's name, overrules the order.
    """
    tokens = re.findall(r"\d+|[a-z]+", plain(re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b", "", text)))
    if len(tokens) == 1 and len(tokens[0]) == 8:
        tokens = [tokens[0][:4], tokens[0][4:6], tokens[0][6:]]
    numbers = [token for token in tokens if token.isdecimal() and len(token) in (1, 2, 4)]
    if len(numbers) != sum(map(str.isdecimal, tokens)):
        return np.nan
    # A weekday comes first, and may start like a month: "mar 3 oct".
    named = [month for token in tokens if (month := month_number(token))][-1:]
    if len(numbers) == 2 and named:
        year_first = len(numbers[0]) == 4
        (day, year), month = numbers[::-1] if year_first else numbers, named[0]
    elif len(numbers) == 3:
        by_letter = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        year, month, day = by_letter["y"], int(by_letter["m"]), by_letter["d"]
    else:
        return np.nan
    try:
        date = dt.date(int(year) + (2000 if len(year) == 2 else 0), month, int(day))
    except ValueError:
        return np.nan
    inside = limits.FIRST_YEAR <= date.year <= limits.LAST_YEAR
    return (date - _EPOCH).days * DAY_S if inside else np.nan


def likely_orders(texts: Sequence[str]) -> dict[str, Floats]:
    """The orders that read these dates best, and differently from each other.

    Best is the most valid dates. Among equals, an order that makes the days follow each other
    wins over those that scatter them over months. Dots never put the month first.
    """
    readings = {order: np.array([date_s(text, order) for text in texts]) for order in ORDERS}
    valid = {order: np.isfinite(days).sum() for order, days in readings.items()}
    distinct: dict[str, Floats] = {}
    for order, days in readings.items():
        repeats = any(np.array_equal(days, other, equal_nan=True) for other in distinct.values())
        if valid[order] == max(valid.values()) and not repeats:
            distinct[order] = days
    if len(distinct) == 1:
        return distinct
    known = {order: np.unique(days[np.isfinite(days)]) for order, days in distinct.items()}
    close = [o for o, days in known.items() if 1 < len(days) > np.ptp(days) / DAY_S / 3]
    dotted = ["dmy"] if "dmy" in distinct and all("." in text for text in texts) else []
    return {order: distinct[order] for order in close or dotted or distinct}


def time_s(text: str) -> float:
    """Seconds since midnight, up to the 25:00 of the longest day; NaN if it is no time."""
    found = _TIME.fullmatch(text.strip())
    if not found:
        return np.nan if text else 0.0
    hour, minute = int(found[1]), int(found[2] or 0)
    second = float((found[3] or "0").replace(",", "."))
    if found[4]:
        if not 1 <= hour <= 12:
            return np.nan
        hour = hour % 12 + (12 if found[4].lower() == "p" else 0)
    seconds = hour * HOUR_S + minute * 60 + second
    return seconds if minute < 60 and second < 60 and seconds <= DAY_S + HOUR_S else np.nan


def offset_s(text: str) -> float:
    """NaN if none is written, and infinite if what is written is no zone."""
    # The marks of a repeated hour add nothing to the order of its rows.
    text = re.sub(r"\[.*\]$|[()]|^\(?(?:[ABSW]|DST|STD)\)?$", "", text.upper()).strip()
    if found := _OFFSET.fullmatch(text):
        seconds = int(found[2]) * HOUR_S + int(found[3] or 0) * 60
        return np.inf if seconds > 14 * HOUR_S else seconds * (1 if found[1] == "+" else -1)
    return _ZONE_HOURS.get(text, np.inf) * HOUR_S if text else np.nan
