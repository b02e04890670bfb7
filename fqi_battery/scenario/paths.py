"""Paths that users give, checked before the system sees them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.redaction import redact_url
from fqi_battery.scenario import limits

Paths: TypeAlias = Sequence[str | Path] | str | Path
SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xml", ".json")
# One slash is enough, because `Path` turns `://` into `:/`.
_URL = re.compile(r"\s*(?:\w+::)*[A-Za-z][\w+-]+:/")


def local_path(given: str | Path) -> Path:
    """Expand `~`, and refuse a path that the system could not look up. It need not exist."""
    text = os.fspath(given)
    if _URL.match(text) and not os.path.lexists(text):
        raise InputError(
            f"{redact_url(text)}: this is a URL, and only a local file will do. Download it first."
        )
    shown = repr(text if len(text) < 200 else f"{text[:60]}…")
    if re.search("[\0\n]", text):
        raise InputError(f"{shown}: a path must hold no line break or NUL. Rename the file.")
    try:
        path = Path(text) if os.path.lexists(text) else Path(text).expanduser()
        encoded = os.fsencode(path)
    except RuntimeError:
        raise InputError(f"{shown}: there is no such home folder. Write the path out.") from None
    except UnicodeError:
        raise InputError(f"{shown}: this system cannot spell the path. Rename the file.") from None
    if len(encoded) > limits.PATH_BYTES or any(len(x) > limits.NAME_BYTES for x in path.parts):
        raise InputError(f"{shown}: the path is too long. Check it.")
    return path


def existing_path(given: str | Path) -> Path:
    """Accept only a file or a folder, as reading a device or a pipe might never end."""
    path = local_path(given)
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such file or folder. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: this is a device or a pipe. Give the path of a file.")
    return path


def data_files(paths: Paths) -> list[Path]:
    """The data files that these paths stand for. A folder means its files."""
    files: list[Path] = []
    for path in map(existing_path, [paths] if isinstance(paths, str | Path) else paths):
        found = list(filter(_is_table, sorted(path.iterdir()))) if path.is_dir() else [path]
        if not found:
            raise InputError(
                f"{path}: no file in it ends in {', '.join(SUFFIXES)}. Name the files."
            )
        files += map(existing_path, found)
    return files


def _is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in SUFFIXES and path.name[0] not in ".~"
