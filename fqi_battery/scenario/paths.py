"""Paths that users give, checked before the system sees them."""

import os
import re
from pathlib import Path

from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.redaction import redact_url
from fqi_battery.scenario import limits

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
