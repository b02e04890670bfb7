"""The JSON file that describes a dataset or model, and the files whose checksums it holds."""

import hashlib
import json
import re
from typing import NamedTuple, Self, TypeVar

from pydantic import BaseModel, field_validator

from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import warn
from fqi_battery.scenario.base import Settings
from fqi_battery.scenario.files import check_version, validate
from fqi_battery.storage.layout import Layout
from fqi_battery.storage.place import MissingError, Place
from fqi_battery.storage.work import PARTIAL, Work

_Index = TypeVar("_Index", bound=BaseModel)


class DamageError(InputError):
    """A file is not as it was written."""

    @classmethod
    def of(cls, file: Place, symptom: str) -> Self:
        return cls(f"{file} is damaged ({symptom}). Restore it from a copy, or make it anew.")


class StoredFile(Settings):
    path: str
    sha256: str

    @field_validator("path")
    @classmethod
    def _stays_inside(cls, path: str) -> str:
        # Only plain names: in a URL, even `%2e%2e` or `?` would lead elsewhere.
        if not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)*", path):
            raise ValueError(f"{path!r} points outside the folder. Restore the file from a copy")
        return path

    @classmethod
    def of(cls, path: str, content: bytes | memoryview) -> Self:
        return cls(path=path, sha256=hashlib.sha256(content).hexdigest())

    def read(self, folder: Place) -> bytes:
        """Read the file, and raise a `DamageError` if its checksum differs."""
        content = (folder / self.path).read()
        if self.of(self.path, content) != self:
            raise DamageError.of(folder / self.path, "its checksum differs")
        return content


def store(folder: Place, path: str, content: bytes | memoryview) -> StoredFile:
    (folder / path).write(content)
    return StoredFile.of(path, content)


def index_bytes(index: BaseModel) -> bytes:
    return index.model_dump_json(indent=1).encode()


class Found(NamedTuple):
    folder: Place
    marker: bytes

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.marker).hexdigest()


def find(folder: Place, layout: Layout) -> Found:
    """Find the finished output in a folder, even if it has not yet been moved into place."""
    try:
        return Found(folder, (folder / layout.marker).read())
    except MissingError:
        pass
    again = f"Run the same `fqi-battery {layout.command}` again to finish it."
    for whole in (work.output for work in Work.all_in(folder, layout) if work.is_whole()):
        warn([f"{folder} is whole, but was not yet moved into place. {again}"])
        return Found(whole, (whole / layout.marker).read())
    names = folder.names()
    if PARTIAL in names:
        raise InputError(f"{folder} is not finished: it is being written, or was stopped. {again}")
    exists = names or (folder.local and folder.local.is_dir())
    fault = f"it has no {layout.marker}" if exists else "there is no such folder"
    raise InputError(
        f"{folder} is not a {layout.kind}: {fault}. "
        f"Check the path, or make one with `fqi-battery {layout.command}`."
    )


def parse_index(model: type[_Index], found: Found, layout: Layout) -> _Index:
    path = found.folder / layout.marker
    try:
        table = json.loads(found.marker)
    except ValueError as error:
        raise DamageError.of(path, str(error)) from None
    except RecursionError:
        raise DamageError.of(path, "it is nested too deeply") from None
    if not isinstance(table, dict) or "format_version" not in table:
        raise DamageError.of(path, "it has no format_version")
    check_version(table["format_version"], model.model_fields["format_version"].default, path)
    try:
        return validate(model, table, str(path))
    except InputError as error:
        raise InputError(f"{error}\n{DamageError.of(path, 'see above')}") from None
