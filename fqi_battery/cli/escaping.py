"""The filter on all that a command prints: no control character passes, and no URL's secret."""

import io
import sys
import traceback
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from fqi_battery.runtime.redaction import redact


def printable(text: str) -> str:
    return "".join(c if _is_harmless(c) else repr(c)[1:-1] for c in redact(text))


def _is_harmless(character: str) -> bool:
    return character.isprintable() or character == "\n" or unicodedata.category(character) == "Zs"


class EscapingStream:
    # Told that a stream is ASCII, click would write to the bytes beneath it.
    encoding = "utf-8"

    def __init__(self, stream: TextIO | None) -> None:
        self.unfiltered = stream or io.StringIO()
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")

    def write(self, text: str) -> int:
        self.unfiltered.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unfiltered, name)


@contextmanager
def escaped_streams() -> Iterator[None]:
    """Filter standard output and error, whoever writes to them: we, click or a library."""
    out, err = (cast(TextIO, EscapingStream(stream)) for stream in (sys.stdout, sys.stderr))
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield
    except SystemExit:
        _drop_unread_output()
        raise


def _drop_unread_output() -> None:
    """After `| head`, Python would complain on exit that it cannot flush."""
    try:
        sys.stdout.flush()
    except (AttributeError, BrokenPipeError):
        sys.stdout = io.StringIO()


def print_traceback(*error: Any) -> None:
    sys.stderr.write(printable("".join(traceback.format_exception(*error))))
