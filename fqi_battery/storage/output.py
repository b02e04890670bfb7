"""Writing an output so that no kill, power cut or second writer leaves it half-written."""

import hashlib
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from fqi_battery import __version__
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import warn
from fqi_battery.storage.layout import Layout
from fqi_battery.storage.lock import sole_writer
from fqi_battery.storage.place import Place, StoreError
from fqi_battery.storage.work import ADDS, PARTIAL, Work

_EXCLUSIVE = {"manifest.json": "dataset", "model.json": "model"}
"""Both keep series in `inputs`, so they cannot share a folder."""

Make = Callable[[Work], bytes]
"""Writes all of the output but its marker, and returns that."""


class ExistsError(InputError):
    """The output's folder is taken."""


def digest(*inputs: object) -> str:
    return hashlib.sha256(repr((__version__, inputs)).encode()).hexdigest()


def check_free(folder: Place, layout: Layout, force: bool) -> None:
    """Refuse early what `produce` would refuse."""
    if folder.listed():
        raise InputError(f"{folder} is a file. Give a folder with --out.")
    if PARTIAL not in folder.names():
        _check_replaceable(folder, layout, force)


def check_file_free(path: Path, force: bool, inputs: Sequence[Path]) -> None:
    """Refuse to write a single file over a folder, an input or, without `force`, any file."""
    # Writing makes missing folders, after which `new/../old.csv` is a file that exists.
    path = path.resolve() if ".." in path.parts else path
    file = Place.at(path)
    if path.is_dir():
        raise InputError(f"{file} is a folder. Give the name of a file.")
    if path.exists() and any(map(path.samefile, inputs)):
        raise InputError(f"{file} is one of the inputs, which are never replaced. Choose another.")
    if file.is_taken() and not force:
        raise InputError(f"{file} already exists. Choose another name, or add --force.")


def produce(
    folder: Place, layout: Layout, make: Make, force: bool, inputs: str | None = None
) -> None:
    """Write a new output. `force` replaces an earlier one, and leaves other files alone.

    `inputs` is a digest. `make` finds the work of an interrupted run that had the same one.
    """
    check_free(folder, layout, force)

    def checked(work: Work) -> bytes:
        _check_replaceable(folder, layout, force)
        return make(work)

    _run(Work(folder, layout, (inputs or uuid.uuid4().hex)[:16]), checked)


def add_to(folder: Place, layout: Layout, make: Make, inputs: str) -> None:
    """Add files to an existing output, and replace its marker."""
    _run(Work(folder, layout, inputs[:16] + ADDS), make)


def _check_replaceable(folder: Place, layout: Layout, force: bool) -> None:
    names = [name for name in folder.names() if PARTIAL not in name]
    if layout.marker in _EXCLUSIVE:
        for marker in _EXCLUSIVE.keys() & set(names) - {layout.marker}:
            other = folder / marker
            if other.listed() and layout.listed(folder, other.read()) is not None:
                kind = _EXCLUSIVE[marker]
                raise InputError(f"{folder} holds a {kind}. Choose another with --out.")
    layout.owned(folder)
    if names and not force:
        finished = f", with a finished {layout.kind}" if layout.marker in names else ""
        extend = " `fqi-battery dataset extend` adds episodes." * (layout.kind == "dataset")
        raise ExistsError(
            f"{folder} already exists{finished}. Choose another with --out, or add --force, which "
            f"replaces only files that fqi-battery wrote.{extend if finished else ''}"
        )


def _run(mine: Work, make: Make) -> None:
    folder = mine.folder
    existed = bool(folder.local and folder.local.exists())
    try:
        with sole_writer(folder / PARTIAL / "writers", folder) as confirm:
            earlier = Work.all_in(folder, mine.layout)
            finished = [work for work in earlier if work.finish(confirm)]
            if mine in finished:
                return
            others = [work for work in earlier if work not in (*finished, mine)]
            if any(work.can_resume() for work in others):
                warn([f"{folder} holds unfinished work with other settings, dropped if this ends."])
            try:
                marker = make(mine)
                confirm()
                mine.seal(marker)
            except BaseException:
                with suppress(StoreError):
                    if not mine.can_resume():
                        mine.clear()
                raise
            mine.finish(confirm)
            for work in others:
                work.clear()
    finally:
        (folder / PARTIAL).remove_if_empty()
        if not existed:
            folder.remove_if_empty()
