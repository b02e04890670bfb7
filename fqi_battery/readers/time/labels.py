"""What the time column's name, or else a title row, says about its stamps."""

import re
import zoneinfo
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.readers.options import Mark
from fqi_battery.readers.time import dates
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.series.timeline import offsets_in

UTC = re.compile(r"UTC|GMT|(?i:(?:utc|gmt)(?![a-z])|\butc)")
_FIXED = re.compile(r"(?i)(?:UTC|GMT)\s?([-+−]\s?\d[\d:]*)(\) [a-z])?")
_ZONES = {
    "Europe/Berlin": r"\b(?:CES?T|MES?Z|ces?t)\b",
    "Europe/Athens": r"\bEES?T\b",
    "Europe/London": r"\bBST\b",
    "America/New_York": r"\bE[SDP]T\b",
    "America/Los_Angeles": r"\bP[SD]T\b",
    "Etc/GMT-10": r"\bAEST\b(?!\W+AEDT)",
}
_OF_TIMES = re.compile(
    r"(?i)zone|time|zeit|tijd|heure|horaire|\bh?ora|\btid|\btz\b|^\W*UTC|[a-z]/[a-z]"
)
_NO_STATEMENT = re.compile(r"(?i)[ T]\d\d?:\d\d|offset|\bnot\b")
"""A title such as "Time of export 10:15 UTC" says nothing about the readings."""
_AT_THE_END = re.compile(
    r"(?:stamp|times|stempel|horodat|value|wert).*"
    r"(?:\bend of|(?:interval|period|hour)\w* ?end|\bende de|\bfin de)"
)


def with_labels(
    stamps: Stamps, names: list[str], titles: Sequence[Sequence[str]], home: str | None
) -> Stamps:
    """Add the zone and the mark that the time columns' `names` or the `titles` state."""
    lines = [" ".join(row) for row in titles]
    stamps = replace(stamps, mark=stamps.mark or _mark(names, lines))
    name = " ".join(names).replace("_", " ")
    statements = [one for one in lines if _OF_TIMES.search(one) and not _NO_STATEMENT.search(one)]
    for text in (name, *statements * (not re.search("(?i)lo[ck]aa?l", name))):
        if zone := _zone_in(text):
            return replace(stamps, zone=zone)
        if not (fixed := _FIXED.search(text)):
            if UTC.search(text):
                return replace(stamps, zone="UTC")
            continue
        offset_s = dates.offset_s(fixed[1].replace(" ", ""))
        # "(UTC+01:00) Amsterdam" names a zone, and a title may give the day of the download's.
        at_ends = offsets_in(home, stamps.wall_s[[0, -1]].astype(np.int64)) if home else ()
        if np.isfinite(offset_s) and not fixed[2] and not (text in lines and offset_s in at_ends):
            return replace(stamps, offset_s=np.nan_to_num(stamps.offset_s, nan=offset_s))
    return stamps


def _zone_in(text: str) -> str | None:
    for name in re.findall(r"\b(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+", text):
        if name in zoneinfo.available_timezones():
            return str(name)
    zones = (zone for zone, pattern in _ZONES.items() if re.search(pattern, text))
    is_fixed = _FIXED.search(text) and not re.search(r"\w/\w", text)
    return None if is_fixed else next(zones, None)


def _mark(names: list[str], titles: list[str]) -> Mark | None:
    """The last of the `names` tells the time of day, and so it decides."""
    for words in map(vocabulary.plain, reversed(names)):
        if vocabulary.END.search(words):
            return "end"
        if vocabulary.START.search(words):
            return "start"
    return "end" if any(_AT_THE_END.search(vocabulary.plain(line)) for line in titles) else None
