"""The state folder: what `serve` must still know after a restart. Each file is replaced whole."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TypeVar

from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import Settings
from fqi_battery.scenario.files import check_version, validate
from fqi_battery.storage.place import Place, StoreError


class Stored(Settings):
    format_version: Literal[1] = 1


_Stored = TypeVar("_Stored", bound=Stored)


class StateFolder:
    """A file that cannot be written is tried again by `retry`, and is a fault until then."""

    def __init__(self, path: Path) -> None:
        self.path, self._place = path, Place(path)
        self._unwritten: dict[str, bytes] = {}
        self.fault: str | None = None

    def read(self, name: str, kind: type[_Stored]) -> _Stored:
        """The defaults, if there is no such file yet."""
        if (content := self.content(name)) is None:
            return kind()
        try:
            table = json.loads(content)
            check_version(table.get("format_version"), 1, self.path / name)
        except (json.JSONDecodeError, UnicodeError, AttributeError, RecursionError):
            raise self.damaged(name) from None
        return validate(kind, table, str(self.path / name))

    def content(self, name: str) -> bytes | None:
        return (self._place / name).read() if (self._place / name).is_taken() else None

    def damaged(self, name: str) -> InputError:
        return InputError(
            f"{self.path / name} is damaged. Restore it from a copy, or move it away to start anew."
        )

    def write(self, name: str, content: Stored | bytes) -> bool:
        if isinstance(content, Stored):
            content = content.model_dump_json().encode()
        self._unwritten[name] = content
        return self.retry()

    def retry(self) -> bool:
        try:
            for name in list(self._unwritten):
                (self._place / name).write(self._unwritten[name])
                del self._unwritten[name]
        except StoreError as error:
            self.fault = f"{str(error).partition('). ')[0]}). Free some space on its disk."
            return False
        self.fault = None
        return True


@contextmanager
def only_one(folder: Path) -> Iterator[None]:
    """Two would give one inverter their orders. The system drops the lock when its holder dies."""
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another `serve` is using {folder}. Look at its status page, or stop it first."
            ) from None
        yield
    finally:
        os.close(descriptor)
