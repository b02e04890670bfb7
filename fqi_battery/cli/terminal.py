"""How commands talk: errors without tracebacks, warnings and progress on standard error."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from fqi_battery.errors import InputError
from fqi_battery.progress import Progress


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "Warning: " if record.levelno >= logging.WARNING else ""
        click.echo(printable(label + record.getMessage()), err=True)


_ECHO = _Echo()


def printable(text: str) -> str:
    """Control characters from a user's file must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    click.echo(printable(text))


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        # XGBoost's threads spin while they wait, which is many times slower on a busy machine.
        os.environ.setdefault("GOMP_SPINCOUNT", "3000")
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        logger = logging.getLogger("fqi_battery")
        logger.setLevel(logging.INFO)
        logger.addHandler(_ECHO)
        if threading.current_thread() is threading.main_thread():
            # Being terminated then cleans up like Ctrl-C.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.ClickException(printable(str(error))) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            message = f"{place}{error.strerror or error}. Check the path and its permissions."
            raise click.ClickException(printable(message)) from None


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each task, shown once the first reports."""
    from rich import progress as rich
    from rich.console import Console

    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
    )
    tasks: dict[str, rich.TaskID] = {}

    def show(task: str, done: int, total: int) -> None:
        if task not in tasks:
            bars.start()
            tasks[task] = bars.add_task(task, total=total)
        bars.update(tasks[task], completed=done, total=total)

    try:
        yield show
    finally:
        if tasks:
            bars.stop()
