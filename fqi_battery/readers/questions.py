"""A refusal that an option can mend. A terminal asks it; elsewhere it is an error."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fqi_battery.runtime.errors import InputError

MOST_ANSWERS = 8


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
        words = ("=".join(map(shlex.quote, word.split("=", 1))) for word in self.arguments)
        option = "for example " * self.is_example + " ".join(words)
        return f"{option} ({self.words})" if self.words else option


class Question(InputError):  # noqa: N818
    """`issue` says what is open, in whole sentences that name no option. Likely answers first."""

    keywords: str = ""
    """The first answer as Python takes it, if the caller has the options."""

    def __init__(self, issue: str, answers: Sequence[Answer] = (), path: Path | None = None):
        super().__init__(issue)
        self.issue, self.answers, self.path = issue, tuple(answers), path

    @property
    def with_flags(self) -> str:
        give = f" Give {' or '.join(map(str, self.answers[:MOST_ANSWERS]))}."
        return self.issue + give * bool(self.answers)

    def __str__(self) -> str:
        """Most commands lack the options, so they point to `import`."""
        if self.keywords:
            return f"{self.with_flags} In Python, the first is {self.keywords}."
        if not self.answers:
            return self.issue
        words = [str(self.path or "FILE"), *self.answers[0].arguments, "--out", "clean.csv"]
        zone = " Or set timezone under [time] in a scenario." * (self.answers[0].flag == ZONE.flag)
        return (
            f"{self.with_flags} `import` takes that, and writes a file to use in this one's place: "
            f"`fqi-battery import {shlex.join(words)}`.{zone}"
        )


ZONE = Answer("--timezone", "Europe/Berlin", "the home's time zone", is_example=True)
