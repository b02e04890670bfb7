"""Where caches go, even from a read-only install and for a user without a home folder."""

import logging
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def kernel_folder(preferred: Path, name: str) -> Path | None:
    """A writable folder of this name: in `preferred`, or else in a private folder."""
    return _make_writable(preferred / name) or _private_folder(name)


def settle_matplotlib() -> None:
    """Give Matplotlib a folder. Without one it warns, and searches for fonts on every run."""
    if os.environ.get("MPLCONFIGDIR"):
        return
    usual = (_in_home("XDG_CONFIG_HOME", ".config"), _in_home("XDG_CACHE_HOME", ".cache"))
    if all(folder and _can_make(folder / "matplotlib") for folder in usual):
        return
    if folder := _private_folder("matplotlib"):
        os.environ["MPLCONFIGDIR"] = str(folder)
    else:
        logging.getLogger("matplotlib").setLevel(logging.ERROR)


def _private_folder(name: str) -> Path | None:
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(0o700, parents=True, exist_ok=True)
            if _is_private(root) and (folder := _make_writable(root / name)):
                return folder
    return None


def _cache_roots() -> Iterator[Path]:
    cache = _in_home("XDG_CACHE_HOME", "Library/Caches" if sys.platform == "darwin" else ".cache")
    if cache and os.path.isdir(cache.parent):  # noqa: PTH112 (never raises)
        yield cache / "fqi-battery"
    with suppress(OSError):
        user = "" if sys.platform == "win32" else f"-{os.geteuid()}"
        yield Path(tempfile.gettempdir(), f"fqi-battery{user}")


def _in_home(variable: str, default: str) -> Path | None:
    with suppress(RuntimeError):
        folder = Path(os.environ.get(variable) or Path.home() / default)
        return folder if folder.is_absolute() else None
    return None


def _is_private(folder: Path) -> bool:
    """Whether no other user can write in it or swap it. Numba's cache holds pickles."""
    if sys.platform == "win32":
        return True
    own, user, shared = folder.lstat(), os.geteuid(), stat.S_IWGRP | stat.S_IWOTH
    if not stat.S_ISDIR(own.st_mode) or own.st_uid != user or own.st_mode & shared:
        return False
    return all(
        above.st_uid in (0, user) and (above.st_mode & stat.S_ISVTX or not above.st_mode & shared)
        for above in map(Path.stat, {*folder.parents, *folder.resolve().parents})
    )


def _can_make(folder: Path) -> bool:
    return os.access(next(filter(os.path.lexists, (folder, *folder.parents)), folder), os.W_OK)


def _make_writable(folder: Path) -> Path | None:
    try:
        folder.mkdir(0o755, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
