"""Writing a single file whole or not at all."""

import uuid
from collections.abc import Sequence
from pathlib import Path

from fqi_battery.errors import InputError


def check_writable(path: Path, force: bool, inputs: Sequence[Path] = ()) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and any(map(path.samefile, inputs)):
        raise InputError(f"{path} is one of the inputs, which are never replaced. Choose another.")
    if path.exists() and not force:
        raise InputError(f"{path} already exists. Choose another name, or add --force.")


def write_whole(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial-{uuid.uuid4().hex[:8]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Free some space, or choose another."
        ) from None
