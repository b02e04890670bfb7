"""A file or folder, on this machine or in a store. Whatever fails there becomes a clear error.

A place is a root, which the user named, and a path below it, which may come from a received
folder. That path never leaves the root, neither by its name nor through a link.
"""

import datetime as dt
import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import fsspec
from fsspec.implementations.local import LocalFileSystem

from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.redaction import redact, redact_url
from fqi_battery.storage import disk

Location: TypeAlias = str | Path
"""A path, or a URL as text."""
TEMPORARY = r"\.writing-[0-9a-f]{8}"
LARGEST_FILE = 4 * 2**30
_DEEPEST_LISTING = 8
_MISSING = (FileNotFoundError, NotADirectoryError)


class StoreError(InputError):
    """A disk or store failed."""


class MissingError(StoreError):
    """A file is not there."""


class Listed(NamedTuple):
    """What a store tells about a file without sending it."""

    size: int | None
    etag: str | None
    modified: float | None

    @classmethod
    def of(cls, info: dict[str, Any]) -> Self:
        etag, modified = info.get("ETag"), info.get("mtime")
        if isinstance(modified, dt.datetime):
            modified = modified.timestamp()
        return cls(info.get("size"), etag and etag.strip('"'), modified)


@dataclass(frozen=True, repr=False)
class Place:
    root: Location
    """A `Path` if it is on this machine."""
    below: str = ""

    @classmethod
    def at(cls, location: Location) -> Self:
        text = str(location)
        if isinstance(location, Path) and re.match(r"[a-z]\w+:[/\\]", text):
            raise InputError(f"{redact_url(text)}: a Path cannot hold a URL. Give it as text.")
        if re.match(r"(file|local)://", text):
            if re.match(r"\w+://([^/].*@|.*\?.*=)", text):
                raise InputError(
                    f"{redact_url(text)}: a local folder takes no credentials. Give its path."
                )
            return cls(Path(LocalFileSystem._strip_protocol(text)))
        if re.match(r"\s*[\w:+-]{2,}://", text):
            return cls(text.strip().rstrip("/"))
        return cls(Path(text))

    def __truediv__(self, name: str) -> Self:
        return replace(self, below=f"{self.below}/{name}".lstrip("/"))

    def __str__(self) -> str:
        return redact(str(self.local)) if self.local else redact_url(str(self.location))

    def __repr__(self) -> str:
        return f"Place({str(self)!r})"

    @property
    def local(self) -> Path | None:
        return self.root / self.below if isinstance(self.root, Path) else None

    @property
    def location(self) -> Location:
        if self.local or not self.below:
            return self.local or self.root
        first, *chained = str(self.root).split("::")
        # In `zip://inner::s3://outer`, the path that grows is the first one.
        if "://" in first:
            return "::".join([_joined(first, self.below), *chained])
        return _joined(str(self.root), self.below)

    @property
    def name(self) -> str:
        if self.local:
            return self.local.resolve().name
        return re.split("[?#;]", str(self))[0].rstrip("/").rpartition("/")[2]

    def absolute(self) -> Self:
        """The same place for a process with another working folder."""
        return replace(self, root=self.root.resolve()) if isinstance(self.root, Path) else self

    def read(self) -> bytes:
        with self._reading() as (store, path):
            return store.cat_file(path)

    def sha256(self) -> str:
        with self._access("read") as (store, path), store.open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def read_ranges(self, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        with self._reading() as (store, path):
            parts = []
            if "http" in store.protocol:
                # A server without range requests answers each one with the whole file.
                (start, stop), *others = ranges
                part = store.cat_file(path, start, stop)
                if len(part) > stop - start:
                    return [part[start:stop] for start, stop in ranges]
                parts, ranges = [part], others
            starts, stops = [start for start, _ in ranges], [stop for _, stop in ranges]
            parts += store.cat_ranges([path] * len(ranges), starts, stops) if ranges else []
            for failure in (part for part in parts if isinstance(part, Exception)):
                raise failure
            return parts

    def listed(self) -> Listed | None:
        """What the store tells about this file, or None unless it is an ordinary file."""
        with self._access("read") as (store, path), suppress(*_MISSING):
            if self.local and not self.local.is_file():
                return None
            info = store.info(os.path.realpath(path) if self.local else path)
            return None if info["type"] == "directory" else Listed.of(info)
        return None

    def is_taken(self) -> bool:
        """Whether anything has this name, be it a file, a folder or a broken link."""
        with self._access("read") as (store, path):
            return os.path.lexists(path) if self.local else store.exists(path)

    def names(self) -> list[str]:
        """The names of the files and folders directly inside this folder."""
        with self._access("read") as (store, path), suppress(*_MISSING):
            if self.local:
                return sorted(entry.name for entry in self.local.iterdir())
            found = (one.rstrip("/") for one in store.ls(path, detail=False))
            return sorted(one.rpartition("/")[2] for one in found if one != path)
        return []

    def files(self, depth: int = _DEEPEST_LISTING) -> dict[str, Listed]:
        """The ordinary files below it, by their path from here. Links are left out."""
        with self._access("read") as (store, path), suppress(*_MISSING):
            return {
                name.removeprefix(f"{path}/"): Listed.of(info)
                for name, info in store.find(path, maxdepth=depth, detail=True).items()
                if name.startswith(f"{path}/") and not name.endswith("/")
                if info["type"] == "file" and not info.get("islink")
            }
        return {}

    def write(self, content: bytes | memoryview) -> None:
        with self._replacing(beside=self) as (store, path):
            store.pipe_file(path, bytes(content))

    def copy_from(self, source: Self) -> None:
        """Copy a file from the same store or this machine. Locally, a hard link is tried first."""
        with self._replacing(beside=source if source.root == self.root else self) as (store, path):
            origin = source._open()[1]
            if source.local and self.local:
                try:
                    os.link(origin, path)
                except OSError:
                    shutil.copyfile(origin, path)
            elif source.local:
                store.put_file(origin, path)
            else:
                try:
                    store.cp_file(origin, path)
                except NotImplementedError:
                    store.pipe_file(path, source.read())

    def remove(self) -> None:
        """Remove one file. Nothing here removes a folder that still holds something."""
        with self._access("removed") as (store, path), suppress(*_MISSING):
            if self.local:
                self.local.unlink()
                disk.flush(self.local.parent)
            elif self.listed():
                store.rm_file(path)

    def remove_if_empty(self) -> None:
        with suppress(StoreError), self._access("removed") as (store, path):
            if not store.async_impl:
                store.rmdir(path)

    def failure(self, done: str, error: Exception) -> StoreError:
        if done == "read" and isinstance(error, _MISSING):
            return MissingError(f"{self} is missing. Restore it from a copy, or make it anew.")
        space = "free space, " if done == "written" else ""
        causes = "path and permissions" if self.local else "URL, credentials and connection"
        return StoreError(
            f"{self} cannot be {done} ({self._reason(error)}). "
            f"Check the {space}{causes}, then run the same command again."
        )

    def _reason(self, error: Exception) -> str:
        """A library may quote any piece of a URL, so its words are dropped if that has a secret."""
        if self.local or redact_url(str(self.root)) == self.root:
            words = getattr(error, "strerror", None) or str(error) or type(error).__name__
            return redact(words.splitlines()[0]).rstrip(".")
        status = getattr(error, "status", None)
        return f"HTTP status {status}" if isinstance(status, int) else type(error).__name__

    @contextmanager
    def _reading(self) -> Iterator[tuple[Any, str]]:
        with self._access("read") as (store, path):
            if self.local:
                disk.require_regular(self.local, LARGEST_FILE)
            yield store, path

    @contextmanager
    def _replacing(self, beside: Self) -> Iterator[tuple[Any, str]]:
        """Yield a path to write to, such that the file arrives whole or not at all."""
        with self._access("written") as (store, path):
            # Object stores, fsspec's asynchronous ones, have no folders and replace in one step.
            if store.async_impl:
                yield store, path
                return
            temporary = f"{beside._open()[1].rpartition('/')[0]}/.writing-{uuid.uuid4().hex[:8]}"
            if self.local:
                disk.make_folders(Path(path).parent)
            else:
                store.makedirs(path.rpartition("/")[0], exist_ok=True)
            try:
                yield store, temporary
                if self.local:
                    disk.replace(Path(temporary), Path(path))
                else:
                    store.mv(temporary, path)
            finally:
                with suppress(OSError):
                    store.rm_file(temporary)

    @contextmanager
    def _access(self, done: str) -> Iterator[tuple[Any, str]]:
        try:
            yield self._open()
        except InputError:
            raise
        except Exception as error:  # Each store's library has exceptions of its own.
            raise self.failure(done, error) from None

    def _open(self) -> tuple[Any, str]:
        if ".." in re.split(r"[/\\]", self.below):
            raise StoreError(f"{self} leads outside its folder. Restore the folder from a copy.")
        if isinstance(self.root, Path):
            if link := disk.first_link(self.root, self.below):
                raise StoreError(
                    f"{replace(self, below=link)} is a link, and links inside a dataset, model or "
                    "output folder are never followed. Remove it, or put a copy in its place."
                )
            return LocalFileSystem(), (self.root / self.below).absolute().as_posix()
        try:
            store, path = fsspec.core.url_to_fs(self.root)
        except (ImportError, ValueError) as error:
            advice = "Check the URL, or install its package for fsspec."
            if isinstance(error, ImportError) and "s3fs" in str(error):
                advice = "Install the extra: pip install '.[s3]' in fqi-battery's folder."
            raise StoreError(f"{self}: {self._reason(error)}. {advice}") from None
        # Other writers change the store too.
        store.invalidate_cache()
        return store, _joined(path, self.below).removeprefix("/" * (not path))


def _joined(root: str, below: str) -> str:
    """Append a path. The query of an HTTP address, such as a signature, stays at the end."""
    address, mark, query = root.partition("?") if re.search("https?://", root) else (root, "", "")
    if not address.endswith("://"):
        address = address.rstrip("/")
    return f"{address}/{below}".rstrip("/") + mark + query
