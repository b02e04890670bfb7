"""A file or folder, on this machine or in a store. Whatever fails there becomes a clear error."""

import datetime as dt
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

from fqi_battery.errors import InputError

Location: TypeAlias = str | Path
"""A path, or a URL as text."""
TEMPORARY = ".writing-"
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


@dataclass(frozen=True)
class Place:
    root: Location
    """A `Path` if it is on this machine."""
    below: str = ""

    @classmethod
    def at(cls, location: Location) -> Self:
        text = str(location)
        if isinstance(location, Path) and re.match(r"[a-z]\w+:[/\\]", text):
            raise InputError(f"{text}: a URL does not survive in a Path. Give it as text.")
        if text.startswith("file://"):
            return cls(Path(LocalFileSystem._strip_protocol(text)))
        return cls(text.rstrip("/") if re.match(r"[\w:+-]{2,}://", text) else Path(text))

    def __truediv__(self, name: str) -> Self:
        return replace(self, below=f"{self.below}/{name}".lstrip("/"))

    def __str__(self) -> str:
        return re.sub(r"(://[^/:@]*):[^/]*@", r"\1:…@", str(self.location))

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
            return "::".join([f"{first}/{self.below}", *chained])
        return f"{self.root}/{self.below}"

    @property
    def name(self) -> str:
        return self.local.resolve().name if self.local else str(self).rpartition("/")[2]

    def absolute(self) -> Self:
        """The same place for a process with another working folder."""
        return replace(self, root=self.root.resolve()) if isinstance(self.root, Path) else self

    def read(self) -> bytes:
        with self._access("read") as (store, path):
            return store.cat_file(path)

    def read_ranges(self, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        starts, stops = map(list, zip(*ranges, strict=True))
        with self._access("read") as (store, path):
            parts = store.cat_ranges([path] * len(ranges), starts, stops)
            for failure in (part for part in parts if isinstance(part, Exception)):
                raise failure
            return parts

    def listed(self) -> Listed | None:
        """None unless it is a file."""
        with self._access("read") as (store, path), suppress(*_MISSING):
            info = store.info(path)
            return None if info["type"] == "directory" else Listed.of(info)
        return None

    def names(self) -> list[str]:
        """Of the files and folders directly in it."""
        with self._access("read") as (store, path), suppress(*_MISSING):
            found = (one.rstrip("/") for one in store.ls(path, detail=False))
            return sorted(one.rpartition("/")[2] for one in found if one != path)
        return []

    def files(self) -> dict[str, Listed]:
        """All below it, by their path from here."""
        with self._access("read") as (store, path), suppress(*_MISSING):
            return {
                name.removeprefix(f"{path}/"): Listed.of(info)
                for name, info in store.find(path, detail=True).items()
                if name.startswith(f"{path}/") and not name.endswith("/")
            }
        return {}

    def write(self, content: bytes | memoryview) -> None:
        with self._replacing() as (store, path):
            store.pipe_file(path, bytes(content))

    def copy_from(self, source: Self) -> None:
        """From the same store, or from this machine. A local copy takes no space if it can."""
        with self._replacing() as (store, path):
            if source.local and self.local:
                try:
                    os.link(source.local, path)
                except OSError:
                    shutil.copyfile(source.local, path)
            elif source.local:
                store.put_file(str(source.local), path)
            else:
                try:
                    store.cp_file(source._open()[1], path)
                except NotImplementedError:
                    store.pipe_file(path, source.read())

    def remove(self) -> None:
        """A file, or a folder with all in it. Of a link, only the link."""
        with self._access("removed") as (store, path), suppress(*_MISSING):
            if self.local and self.local.is_dir() and not self.local.is_symlink():
                shutil.rmtree(self.local)
            elif self.local:
                self.local.unlink()
            else:
                for name in self.files():
                    store.rm_file(f"{path}/{name}")
                if self.listed():
                    store.rm_file(path)
                elif not store.async_impl:
                    store.rm(path, recursive=True)

    def remove_if_empty(self) -> None:
        with suppress(StoreError), self._access("removed") as (store, path):
            if not store.async_impl:
                store.rmdir(path)

    @contextmanager
    def _replacing(self) -> Iterator[tuple[Any, str]]:
        """Where to write, so that the file arrives whole or not at all."""
        with self._access("written") as (store, path):
            # Object stores, fsspec's asynchronous ones, have no folders and replace in one step.
            if store.async_impl:
                yield store, path
                return
            folder = path.rpartition("/")[0]
            temporary = f"{folder}/{TEMPORARY}{uuid.uuid4().hex[:8]}"
            store.makedirs(folder, exist_ok=True)
            try:
                yield store, temporary
                (os.replace if self.local else store.mv)(temporary, path)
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

    def failure(self, done: str, error: Exception) -> StoreError:
        reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
        if done == "read" and isinstance(error, _MISSING):
            return MissingError(f"{self} is missing. Restore it from a copy, or make it anew.")
        space = "free space, " if done == "written" else ""
        causes = "path and permissions" if self.local else "URL, credentials and connection"
        return StoreError(
            f"{self} cannot be {done} ({reason.splitlines()[0]}). "
            f"Check the {space}{causes}, then run the same command again."
        )

    def _open(self) -> tuple[Any, str]:
        if self.local:
            return LocalFileSystem(), self.local.absolute().as_posix()
        try:
            store, path = fsspec.core.url_to_fs(str(self.root))
        except (ImportError, ValueError) as error:
            mend = "Check the URL, or install its package for fsspec."
            if isinstance(error, ImportError) and "s3fs" in str(error):
                mend = "Install the extra: pip install '.[s3]' in fqi-battery's folder."
            raise StoreError(f"{self}: {str(error).rstrip('.')}. {mend}") from None
        # Other writers change the store too.
        store.invalidate_cache()
        return store, f"{path.rstrip('/')}/{self.below}".rstrip("/").removeprefix("/" * (not path))
