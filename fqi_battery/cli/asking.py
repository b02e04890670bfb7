"""What a command does with a `Question`: it asks in a terminal, and else says what to type."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import click

from fqi_battery.cli.reading import checked_reading
from fqi_battery.cli.terminal import ARGUMENTS
from fqi_battery.readers.questions import ZONE, Answer, Question
from fqi_battery.runtime.errors import InputError

Options = dict[str, Any]
MOST_QUESTIONS, MOST_TRIED = 8, 4
LOOK_AHEAD_S = 20
"""Each answer is tried by reading the files again, which large ones must not drag out."""
_ZONES = [ZONE._replace(value=one) for one in (ZONE.value, "America/New_York", "Australia/Sydney")]
"""Examples whose clocks change on different dates, so that one fits the file."""
_NAMING = ("--column", "--time-column", "--ignore", "--where")


def can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


@dataclass
class Dialogue:
    """The running command, with the answers so far among its arguments."""

    check: Callable[[Options], object]
    """Refuses a value that no file could make right."""
    rehearse: Callable[[Options], object]
    """Reads the files, but writes and prints nothing."""
    is_terminal: bool
    was_asked: bool = False

    def __post_init__(self) -> None:
        self.context = click.get_current_context()
        self.arguments = _separated(self.context.meta[ARGUMENTS][1:])

    def run(self, work: Callable[[Options], Any]) -> Any:
        """Do the work, and again after each answer. Its questions come before any output."""
        options, shown = dict(self.context.params), None
        while True:
            try:
                return work(options)
            except Question as question:
                if not self.is_terminal:
                    raise InputError(self._way_on(question)) from None
                if question.path and question.path != shown:
                    from fqi_battery.cli.preview import first_rows

                    click.echo(first_rows(question.path, checked_reading(options)), err=True)
                    shown = question.path
                self.arguments, self.was_asked = self._ask(question), True
                options = self.options(self.arguments)
            except InputError as error:
                so_far = f"\nWith your answers, the command was:\n  {self.line(self.arguments)}"
                raise InputError(f"{error}{so_far * self.was_asked}") from None

    def offer_recipe(self, save: Callable[[str, Options], object]) -> None:
        options = self.options(self.arguments)
        if not self.was_asked or options["save_recipe"]:
            return
        click.echo(f"\nWith your answers, the command is:\n  {self.line(self.arguments)}", err=True)
        prompt = "To save how the files are read, name a recipe such as meter.toml; or press Enter"
        while True:
            try:
                name = click.prompt(prompt, default="", show_default=False, err=True).strip()
                if name:
                    save(name, options)
                    click.echo(f"Next time, give --recipe {_joined([name])}.", err=True)
                return
            except InputError as error:
                click.echo(f"Error: {error}", err=True)
            except click.Abort:
                return

    def options(self, arguments: list[str]) -> Options:
        command, parent = self.context.command, self.context.parent
        return command.make_context(command.name, list(arguments), parent).params

    def line(self, arguments: list[str]) -> str:
        return _joined(["fqi-battery", str(self.context.command.name), *arguments])

    def _ask(self, question: Question) -> list[str]:
        click.echo(f"\n{question.issue}", err=True)
        answers = question.answers
        if len(answers) != 1 or not answers[0].is_example:
            for number, answer in enumerate(answers, 1):
                click.echo(f"  {number:2}) {answer}", err=True)
        while True:
            try:
                arguments = _answered(self.arguments, _prompted(answers), question)
                self.check(self.options(arguments))
                return arguments
            except click.UsageError as error:
                click.echo(f"Error: {error.format_message()}", err=True)
            except InputError as error:
                click.echo(f"Error: {error}", err=True)

    def _way_on(self, question: Question) -> str:
        """Every question that the files raise, one after another, and a command that ends them."""
        arguments, lines, issues = self.arguments, [], []
        outcome: InputError | None = question
        deadline = time.monotonic() + LOOK_AHEAD_S
        while isinstance(outcome, Question) and outcome.answers and outcome.issue not in issues:
            asked = outcome
            issues.append(asked.issue)
            chosen, outcome = self._first_that_helps(asked, arguments, deadline)
            arguments = _answered(arguments, chosen.arguments, asked)
            lines.append(f"{'Then: ' * (len(issues) > 1)}{asked.issue}")
            answers = asked.answers if chosen in asked.answers else [chosen]
            lines += [f"  {'*' if one == chosen else ' '} {one}" for one in answers]
            if len(issues) == MOST_QUESTIONS:
                break
        if not issues:
            return question.issue
        lines.append("Each * is only a guess, so check it. With those, the whole command is:")
        lines.append(f"  {self.line(arguments)}")
        if outcome:
            lines.append(f"That leaves this to mend: {getattr(outcome, 'issue', outcome)}")
        return "\n".join(lines)

    def _first_that_helps(
        self, question: Question, arguments: list[str], deadline: float
    ) -> tuple[Answer, InputError | None]:
        """The answer, and the next question or error, if there is one.

        Among answers of one kind, one that ends the questions is likelier than one that does not.
        """
        tried: list[tuple[Answer, InputError | None]] = []
        first = question.answers[0]
        for answer in _ZONES if first.flag == ZONE.flag else question.answers[:MOST_TRIED]:
            is_alike = answer.flag == first.flag and len(answer.arguments) == len(first.arguments)
            helps = any(_leads_on(outcome, question) for _, outcome in tried)
            if time.monotonic() > deadline or (helps and not is_alike):
                break
            try:
                self.rehearse(self.options(_answered(arguments, answer.arguments, question)))
            except click.UsageError as error:
                tried.append((answer, InputError(error.format_message())))
            except InputError as error:
                tried.append((answer, error))
            else:
                return answer, None
        return max(tried, key=lambda one: _leads_on(one[1], question), default=(first, None))


def _leads_on(outcome: InputError | None, question: Question) -> bool:
    return isinstance(outcome, Question) and outcome.issue != question.issue


def _prompted(answers: Sequence[Answer]) -> list[str]:
    """The arguments that the user picks or types."""
    if len(answers) == 1 and answers[0].is_example:
        return _own_value(answers[0])
    typed = click.prompt("Type a number, or options of your own", err=True).strip()
    if typed.startswith("--"):
        return _split(typed)
    numbered = {str(number): answer for number, answer in enumerate(answers, 1)}
    if typed not in numbered:
        raise click.UsageError(f"type a number from 1 to {len(answers)}, or press Ctrl-C to stop.")
    answer = numbered[typed]
    return _own_value(answer) if answer.is_example else answer.arguments


def _own_value(example: Answer) -> list[str]:
    key, equals, value = example.arguments[-1].rpartition("=")
    words = example.words[:1].upper() + example.words[1:] or example.flag
    typed = click.prompt(f"{words} (for example {value})", err=True).strip()
    if typed.startswith("--"):
        return _split(typed)
    if example.flag in _NAMING[:3] and typed.isdecimal():
        typed = f"#{typed}"
    return [example.flag, typed if "=" in typed else key + equals + typed]


def _split(typed: str) -> list[str]:
    try:
        return _separated(shlex.split(typed))
    except ValueError:
        raise click.UsageError("a quotation mark is not closed.") from None


def _separated(arguments: list[str]) -> list[str]:
    """With `--column=x` as two arguments."""
    flags = tuple(f"{flag}=" for flag in _NAMING)
    return [w for one in arguments for w in (one.split("=", 1) if one.startswith(flags) else [one])]


def _answered(arguments: list[str], answer: list[str], question: Question) -> list[str]:
    """Add the answer, in place of an earlier option that it corrects."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    corrected = {
        at + offset
        for at in range(end - 1)
        for new in pairwise(answer)
        if _corrects(new, (arguments[at], arguments[at + 1]), question.issue)
        for offset in (0, 1)
    }
    kept = [word for at, word in enumerate(arguments[:end]) if at not in corrected]
    return [*kept, *answer, *arguments[end:]]


def _corrects(new: tuple[str, str], old: tuple[str, str], issue: str) -> bool:
    """Whether both name one column, or the question finds fault with the old one's name."""
    if new[0] != old[0] or old[0] not in _NAMING:
        return False
    if old[0] != "--column":
        return any(repr(part) in issue for part in (old[1], *old[1].split("=", 1)))
    (key, _, name), (old_key, _, old_name) = new[1].partition("="), old[1].partition("=")
    is_same_quantity = key == old_key.strip().lower().removesuffix("_kw")
    return name == old_name or (is_same_quantity and repr(old_name) in issue)


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
