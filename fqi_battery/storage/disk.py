"""What only a local disk needs: refusing links and special files, and flushing."""

import errno
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_CANNOT_FLUSH = (errno.EINVAL, errno.ENOTSUP, errno.EBADF)
"""Some network and virtual file systems offer no flushing."""


def first_link(root: Path, below: str) -> str | None:
    """The first symbolic link on the way from `root` to `below`. The root itself may be one."""
    parts = below.split("/") if below else []
    steps = ("/".join(parts[:depth]) for depth in range(1, len(parts) + 1))
    return next((step for step in steps if (root / step).is_symlink()), None)


def require_regular(path: Path, largest: int) -> None:
    """Refuse a huge file, and a pipe or device, whose reading may never end."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise OSError("it is not an ordinary file")
    if status.st_size > largest:
        raise OSError(f"it is larger than {largest / 2**30:g} GiB")


def make_folders(folder: Path) -> None:
    if not folder.exists():
        make_folders(folder.parent)
        folder.mkdir(exist_ok=True)
        flush(folder.parent)


def replace(temporary: Path, target: Path) -> None:
    """Rename so that, even after a power cut, the target is either as before or whole."""
    flush(temporary)
    os.replace(temporary, target)  # noqa: PTH105
    flush(target.parent)


def flush(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    # Windows opens no folders, and elsewhere a folder may be writable but not readable.
    with suppress(PermissionError):
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
            if sys.platform == "darwin":
                import fcntl

                # On macOS, fsync leaves the data in the drive's own cache.
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in _CANNOT_FLUSH:
                raise
        finally:
            os.close(descriptor)
