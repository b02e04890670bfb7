"""Progress reports and log messages."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a task's name, how much of it is done, and its total."""


def silent(task: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


def inform(message: str) -> None:
    logging.getLogger("fqi_battery").info(message)


def warn(notes: Iterable[str]) -> None:
    """Log each distinct note as a warning."""
    for note in dict.fromkeys(notes):
        logging.getLogger("fqi_battery").warning(note)
