"""How an option names a column: by its name, a part of it, or its position."""

import re
from collections.abc import Mapping

from fqi_battery.readers.document import shown
from fqi_battery.readers.vocabulary import plain

POSITION = re.compile(r"#(\d{1,6})(?: (.+))?|(\d{1,6})")
"""`3`, `#3`, or `#3 Energy`, which is the third column only if that has Energy in its name."""


def matching(name: str, labels: Mapping[int, str]) -> list[int]:
    """The positions, among the keys of `labels`, that `name` can mean. Several are a question."""
    if same := [at for at, label in labels.items() if label.strip() == name.strip()]:
        return same
    words, placed = plain(name), POSITION.fullmatch(name.strip())
    partial = [at for at, label in labels.items() if words in plain(label)]
    if not placed:
        return [at for at in partial if plain(labels[at]) == words] or partial
    at = int(placed[1] or placed[3])
    there = [at] if at in labels and plain(placed[2] or "") in plain(labels[at]) else []
    return there if placed[1] else sorted({*there, *partial})


def name_for(position: int, labels: Mapping[int, str]) -> str:
    """What to call a column in an answer: its name, if that is enough and may be shown."""
    name = shown(labels[position])
    if name and name.isprintable() and matching(name, labels) == [position]:
        return name
    return f"#{position}"
