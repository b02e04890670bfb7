"""How commands talk: errors without tracebacks, warnings and progress on standard error."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from fqi_battery.cli.escaping import escaped_streams, print_traceback
from fqi_battery.runtime.errors import InputError, InstallError, plain_install_errors
from fqi_battery.runtime.progress import Progress

ARGUMENTS = "fqi_battery.arguments"
"""The key in click's `meta` for all that follows the program's name."""


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "Warning: " if record.levelno >= logging.WARNING else ""
        click.echo(label + _indented(record.getMessage()), err=True)


_ECHO = _Echo()


def _indented(message: str) -> str:
    """So that no text in a message can pass for the start of another."""
    return message.replace("\n", "\n  ")


class LocalPath(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        from fqi_battery.scenario.paths import local_path

        return local_path(value)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **options: Any) -> Any:
        sys.excepthook = print_traceback
        with escaped_streams():
            return super().main(*args, **options)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for number, argument in enumerate(args, 1):
            if "\n" in argument.strip() or "\0" in argument:
                raise click.UsageError(f"argument {number} holds a line break or NUL. Take it out.")
        ctx.meta[ARGUMENTS] = [argument.strip("\n") for argument in args]
        return super().parse_args(ctx, list(ctx.meta[ARGUMENTS]))

    def invoke(self, ctx: click.Context) -> Any:
        # XGBoost's threads spin while they wait, which is many times slower on a busy machine.
        os.environ.setdefault("GOMP_SPINCOUNT", "3000")
        logger = logging.getLogger("fqi_battery")
        logger.setLevel(logging.INFO)
        logger.addHandler(_ECHO)
        if threading.current_thread() is threading.main_thread():
            # Being terminated then cleans up like Ctrl-C.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with plain_install_errors():
                return super().invoke(ctx)
        except (InputError, InstallError) as error:
            message = str(error)
        except MemoryError:
            message = "there is not enough memory. Ask for fewer years, rows, steps or jobs."
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            message = f"{place}{error.strerror or error}. Check the path and its permissions."
        raise click.ClickException(_indented(message))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each task, shown once the first reports."""
    from rich import progress as rich

    from fqi_battery.cli.console import EscapingConsole

    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(elapsed_when_finished=True),
        console=EscapingConsole(sys.stderr),
    )
    tasks: dict[str, rich.TaskID] = {}

    def show(task: str, done: int, total: int) -> None:
        if task not in tasks:
            if not tasks:
                shown.enter_context(bars)
                # The bars put streams of their own in place, which obey escape sequences.
                shown.enter_context(escaped_streams())
            tasks[task] = bars.add_task(task, total=total)
        bars.update(tasks[task], completed=done, total=total)

    with ExitStack() as shown:
        yield show
