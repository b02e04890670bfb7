"""One writer at a time, with nothing but files, so that it also works in a bucket.

A writer leaves a note and then looks for others'. Of two, the later must see the earlier's. A live
writer keeps changing its note, so one that was killed is known without comparing clocks.
"""

import json
import logging
import os
import random
import re
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from fqi_battery.runtime.errors import InputError
from fqi_battery.storage.place import MissingError, Place, StoreError

BEAT_S, SILENCE_S = 2.0, 30.0


@contextmanager
def sole_writer(notes: Place, output: Place) -> Iterator[Callable[[], None]]:
    """Yields a check that raises if another writer has since taken this one for dead."""
    name, finished = uuid.uuid4().hex, threading.Event()

    def sign() -> None:
        note = {"host": socket.gethostname(), "pid": os.getpid(), "beat": time.time()}
        (notes / name).write(json.dumps(note).encode())

    def beat() -> None:
        while not finished.wait(BEAT_S):
            with suppress(StoreError):
                if (notes / name).listed():
                    sign()

    def confirm() -> None:
        if not (notes / name).listed():
            raise InputError(
                f"{output}: another writer took over while this one was silent. "
                "Let it finish, and look at what it wrote."
            )

    heart = threading.Thread(target=beat, daemon=True)
    try:
        while True:
            for other in _writers(notes):
                _outlast(notes / other, output)
            sign()
            if _writers(notes) == [name]:
                break
            (notes / name).remove()
            time.sleep(random.random())
        heart.start()
        yield confirm
    finally:
        finished.set()
        if heart.is_alive():
            heart.join()
        with suppress(StoreError):
            (notes / name).remove()
        notes.remove_if_empty()


def _writers(notes: Place) -> list[str]:
    """The names of the writers' notes. Any other file there is not ours, and is left alone."""
    writers = []
    for name in notes.files(depth=1):
        with suppress(MissingError):
            if re.fullmatch("[0-9a-f]{32}", name) and _signature((notes / name).read()):
                writers.append(name)
    return writers


def _outlast(note: Place, output: Place) -> None:
    """Return once this writer is gone or dead. Raise if it shows life."""
    with suppress(MissingError):
        first = note.read()
        host, pid = _signature(first) or ("an unknown machine", 0)
        if not _has_ended(host, pid):
            logging.getLogger("fqi_battery").info(
                f"Waiting up to {SILENCE_S:.0f} s to see if {output} is still being written."
            )
            deadline = time.monotonic() + SILENCE_S
            while time.monotonic() < deadline:
                time.sleep(BEAT_S / 8)
                if note.read() != first:
                    raise InputError(
                        f"{output} is being written by process {pid} on {host}. "
                        "Wait until that ends, or choose another place with --out."
                    )
        note.remove()


def _signature(note: bytes) -> tuple[str, int] | None:
    try:
        table = json.loads(note)
        return str(table["host"]), int(table["pid"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None


def _has_ended(host: str, pid: int) -> bool:
    # Signal 0 only asks; on Windows it would end the process.
    if os.name == "posix" and host == socket.gethostname() and pid > 0:
        with suppress(PermissionError, OverflowError):
            try:
                os.kill(pid, 0)
            except ProcessLookupError:
                return True
    return False
