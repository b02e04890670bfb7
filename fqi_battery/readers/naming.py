"""How an option names a column: by its name, a part of it, or its position."""

import hashlib
import re
from collections.abc import Mapping

from fqi_battery.readers.document import shown
from fqi_battery.readers.vocabulary import plain

POSITION = re.compile(r"#(\d{1,6})(?: (.+))?|(\d{1,6})")
"""`3`, `#3`, or `#3 Energy`, which is the third column only if that has Energy in its name."""
_DATES = re.compile(r"\b(?:\d\d?[-./]){0,2}20\d\d(?:[-./]\d\d?){0,2}\b")


def matching(name: str, labels: Mapping[int, str]) -> list[int]:
    """The positions, among the keys of `labels`, that `name` can mean. Several are a question."""
    if same := [at for at, label in labels.items() if label.strip() == name.strip()]:
        return same
    words, placed = plain(name), POSITION.fullmatch(name.strip())
    partial = [at for at, label in labels.items() if words in plain(label)]
    if name.strip().endswith(("+", "-")):
        partial = [at for at in partial if name.strip().lower() in labels[at].lower()] or partial
    if not placed:
        return [at for at in partial if plain(labels[at]) == words] or partial
    at = int(placed[1] or placed[3])
    there = [at] if at in labels and plain(placed[2] or "") in plain(labels[at]) else []
    return there if placed[1] else sorted({*there, *partial})


def name_for(position: int, labels: Mapping[int, str]) -> str:
    """What to call a column in an answer: its name, if that is enough and may be shown."""
    name = shown(labels[position])
    if (
        name.isprintable()
        and not _DATES.search(name)
        and name
        and matching(name, labels) == [position]
    ):
        return name
    return placed_name(position, labels[position])


def placed_name(position: int, label: str) -> str:
    """The name's start keeps the position from picking a column in another file."""
    start = _DATES.split(shown(label))[0].partition("…")[0].strip()
    return f"#{position} {start if start.isprintable() else ''}".strip()


def header_digest(labels: Mapping[int, str]) -> str:
    """It changes if a column moves or is renamed, but not with a date in a name."""
    names = [(at, _DATES.sub("", label)) for at, label in sorted(labels.items())]
    return hashlib.sha256(ascii(names).encode()).hexdigest()[:8]
