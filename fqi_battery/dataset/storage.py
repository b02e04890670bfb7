"""Writing a stage's output whole or not at all, and reading it back unaltered."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from pydantic import BaseModel, field_validator

from fqi_battery.errors import InputError
from fqi_battery.scenario.base import Settings
from fqi_battery.scenario.files import check_version, validate

_Index = TypeVar("_Index", bound=BaseModel)
_PARTIAL = ".partial-"


class Layout(NamedTuple):
    kind: str
    command: str
    """The one that writes it."""
    marker: str
    """The file whose presence means that the folder is finished."""
    others: tuple[str, ...]
    """The other files and folders that belong to it."""


class StoredFile(Settings):
    path: str
    sha256: str

    @field_validator("path")
    @classmethod
    def _stays_inside(cls, path: str) -> str:
        if path.startswith("/") or ".." in path.split("/") or set(path) & set("\\:"):
            raise ValueError(f"{path!r} points outside the folder. Restore the file from a copy")
        return path

    @classmethod
    def of(cls, path: str, content: bytes | memoryview) -> Self:
        return cls(path=path, sha256=hashlib.sha256(content).hexdigest())

    def read(self, folder: Path) -> bytes:
        """The file's content, if it is what was written."""
        try:
            content = (folder / self.path).read_bytes()
        except OSError as error:
            fault = f"cannot be read ({error.strerror})"
        else:
            if self.of(self.path, content) == self:
                return content
            fault = "is damaged (its checksum differs)"
        raise InputError(f"{folder / self.path} {fault}. Restore it from a copy, or make it anew.")


def write(folder: Path, path: str, content: bytes | memoryview) -> None:
    (folder / path).parent.mkdir(exist_ok=True)
    (folder / path).write_bytes(content)


def store(folder: Path, path: str, content: bytes | memoryview) -> StoredFile:
    write(folder, path, content)
    return StoredFile.of(path, content)


def read_index(model: type[_Index], folder: Path, layout: Layout) -> _Index:
    """The JSON file that describes a finished folder."""
    path = folder / layout.marker
    if not path.is_file():
        fault = f"it has no {layout.marker}" if folder.is_dir() else "there is no such folder"
        raise InputError(
            f"{folder} is not a {layout.kind}: {fault}. "
            f"Check the path, or make one with `fqi-battery {layout.command}`."
        )
    mend = "Restore it from a copy, or make it anew."
    try:
        table = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}. {mend}") from None
    if not isinstance(table, dict) or "format_version" not in table:
        raise InputError(f"{path} is damaged: it has no format_version. {mend}")
    check_version(model, table, path)
    try:
        return validate(model, table, str(path))
    except InputError as error:
        raise InputError(f"{error}\n{path} is damaged. {mend}") from None


def check_free(folder: Path, force: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder with --out.")
    if not force and folder.is_dir() and any(_PARTIAL not in p.name for p in folder.iterdir()):
        raise InputError(f"{folder} already exists. Choose another with --out, or add --force.")


@contextmanager
def new_folder(folder: Path, layout: Layout, force: bool) -> Iterator[Path]:
    """A hidden folder to write into, which becomes `folder` if the block ends well.

    `force` replaces an earlier output, but only at the end, and leaves other files alone.
    """
    check_free(folder, force)
    parent = folder if folder.is_dir() else folder.parent
    partial = parent / f".{folder.name}{_PARTIAL}{uuid.uuid4().hex[:8]}"
    try:
        partial.mkdir(parents=True)
        yield partial
        check_free(folder, force)
        if folder.is_dir():
            _swap_in(partial, folder, layout)
        else:
            partial.rename(folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the {layout.kind} ({error.strerror or error}). "
            "Free some space, or choose another place with --out."
        ) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _swap_in(partial: Path, folder: Path, layout: Layout) -> None:
    """The marker leaves first and arrives last, so that a mixture never looks finished."""
    earlier = partial.with_name(f"{partial.name}-earlier")
    earlier.mkdir()
    names = (layout.marker, *layout.others)
    moves = [(folder / name, earlier / name) for name in names if (folder / name).exists()]
    moves += [(partial / name, folder / name) for name in names[::-1] if (partial / name).exists()]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        earlier.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)
