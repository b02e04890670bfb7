"""One writer at a time, with nothing but files, so that it also works in a bucket.

A writer creates a lock file and then looks for others, so the later of two always sees the earlier.
A live writer keeps rewriting its file as a heartbeat, so a dead one is known without a clock.
"""

import json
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
from fqi_battery.runtime.progress import inform
from fqi_battery.storage.place import MissingError, Place, StoreError

HEARTBEAT_S, TIMEOUT_S = 2.0, 30.0


@contextmanager
def sole_writer(locks: Place, output: Place) -> Iterator[Callable[[], None]]:
    """Hold the lock. Yields a function that raises if another writer has since taken it over."""
    name, finished = uuid.uuid4().hex, threading.Event()

    def write_lock() -> None:
        lock = {"host": socket.gethostname(), "pid": os.getpid(), "beat": time.time()}
        (locks / name).write(json.dumps(lock).encode())

    def keep_alive() -> None:
        while not finished.wait(HEARTBEAT_S):
            with suppress(StoreError):
                if (locks / name).listed():
                    write_lock()

    def confirm() -> None:
        if not (locks / name).listed():
            raise InputError(
                f"{output}: another writer took over while this one was silent. "
                "Let it finish, and look at what it wrote."
            )

    heartbeat = threading.Thread(target=keep_alive, daemon=True)
    try:
        while True:
            for other in _writers(locks):
                _wait_for(locks / other, output)
            write_lock()
            if _writers(locks) == [name]:
                break
            (locks / name).remove()
            time.sleep(random.random())
        heartbeat.start()
        yield confirm
    finally:
        finished.set()
        if heartbeat.is_alive():
            heartbeat.join()
        with suppress(StoreError):
            (locks / name).remove()
        locks.remove_if_empty()


def _writers(locks: Place) -> list[str]:
    """The names of the lock files. Any other file there is not ours, and is left alone."""
    writers = []
    for name in locks.files(depth=1):
        with suppress(MissingError):
            if re.fullmatch("[0-9a-f]{32}", name) and _holder((locks / name).read()):
                writers.append(name)
    return writers


def _wait_for(lock: Place, output: Place) -> None:
    """Return once this lock is released or its writer is dead. Raise if the writer is alive."""
    with suppress(MissingError):
        first = lock.read()
        host, pid = _holder(first) or ("an unknown machine", 0)
        if not _has_ended(host, pid):
            inform(f"Waiting up to {TIMEOUT_S:.0f} s to see if {output} is still being written.")
            deadline = time.monotonic() + TIMEOUT_S
            while time.monotonic() < deadline:
                time.sleep(HEARTBEAT_S / 8)
                if lock.read() != first:
                    raise InputError(
                        f"{output} is being written by process {pid} on {host}. "
                        "Wait until that ends, or choose another place with --out."
                    )
        lock.remove()


def _holder(lock: bytes) -> tuple[str, int] | None:
    try:
        table = json.loads(lock)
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
