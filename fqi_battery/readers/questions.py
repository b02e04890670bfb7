"""A refusal that an option can mend. A terminal asks it; elsewhere it is an error."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fqi_battery.runtime.errors import InputError


class Answer(NamedTuple):
    """An option as it is typed, such as `Answer("--date-order", "dmy", "the day comes first")`."""

    flag: str
    value: str | tuple[str, ...] = ()
    """Several values repeat the flag. A switch has none."""
    words: str = ""
    is_example: bool = False
    """Whether the user is to put a value of their own, such as a zone, in this one's place."""

    @property
    def arguments(self) -> list[str]:
        values = [self.value] if isinstance(self.value, str) else self.value
        return [word for value in values for word in (self.flag, value)] or [self.flag]

    def __str__(self) -> str:
        option = "for example " * self.is_example + shlex.join(self.arguments)
        return f"{option} ({self.words})" if self.words else option


class Question(InputError):  # noqa: N818
    """`issue` says what is open, in whole sentences that name no option. Likely answers first."""

    def __init__(self, issue: str, answers: Sequence[Answer] = (), path: Path | None = None):
        super().__init__(issue)
        self.issue, self.answers, self.path = issue, tuple(answers), path

    def __str__(self) -> str:
        return f"{self.issue} Give {' or '.join(map(str, self.answers))}."


ZONE = Answer("--timezone", "Europe/Berlin", "the home's time zone", is_example=True)
