"""Writing a stage's output so that no kill, failure or second writer leaves it half-written.

Work is done under `.partial` inside the output's folder. Only once it is whole is it copied into
place, the marker last. Until that is through, the whole copy stays, so a later run can finish it.
"""

import hashlib
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from fqi_battery import __version__
from fqi_battery.errors import InputError
from fqi_battery.progress import warn
from fqi_battery.storage.lock import sole_writer
from fqi_battery.storage.place import TEMPORARY, Place, StoreError

PARTIAL = ".partial"
REQUESTS_AT_ONCE = 8
_WRITERS, _DELIVERED, _ADDS = "writers", "delivered", "-adds"
_EXCLUSIVE = {"manifest.json": "dataset", "model.json": "model"}
"""Both keep series in `inputs`, so they cannot share a folder."""


class ExistsError(InputError):
    """The output's folder is taken."""


class Layout(NamedTuple):
    kind: str
    command: str
    """The one that writes it."""
    marker: str
    """The file whose presence means that the folder is finished."""
    others: tuple[str, ...]
    """The other files and folders that belong to it."""


@dataclass(frozen=True)
class Work:
    place: Place

    @property
    def output(self) -> Place:
        return self.place / "output"

    @property
    def notes(self) -> Place:
        """What a later run needs to resume. Work without notes is not kept."""
        return self.place / "notes"


Make = Callable[[Work], bytes]
"""Writes all of the output but its marker, and returns that."""


def digest(*inputs: object) -> str:
    return hashlib.sha256(repr((__version__, inputs)).encode()).hexdigest()


def check_free(folder: Place, layout: Layout, force: bool) -> None:
    """Refuse early what `produce` would refuse."""
    if folder.listed():
        raise InputError(f"{folder} is a file. Give a folder with --out.")
    if PARTIAL not in folder.names():
        _check_replaceable(folder, layout, force)


def produce(
    folder: Place, layout: Layout, make: Make, force: bool, recipe: str | None = None
) -> None:
    """A new output. `force` replaces an earlier one, and leaves other files alone.

    `make` finds the work that was left by an interrupted run with the same `recipe`.
    """
    check_free(folder, layout, force)

    def checked(work: Work) -> bytes:
        _check_replaceable(folder, layout, force)
        return make(work)

    _run(folder, layout, checked, (recipe or uuid.uuid4().hex)[:16])


def drafted(write: Callable[[Path], None], folder: Place, layout: Layout) -> Make:
    """For code that can only write to a folder on this machine."""

    def make(work: Work) -> bytes:
        try:
            if work.place.local:
                work.place.local.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=work.place.local) as name:
                write(Path(name))
                draft = Place(Path(name))
                for path in draft.files().keys() - {layout.marker}:
                    (work.output / path).copy_from(draft / path)
                return (draft / layout.marker).read()
        except OSError as error:
            raise folder.failure("written", error) from None

    return make


def add_to(folder: Place, layout: Layout, make: Make, recipe: str) -> None:
    """New files beside the present ones, and a new marker."""
    _run(folder, layout, make, recipe[:16] + _ADDS)


def undelivered(folder: Place, layout: Layout) -> Place | None:
    """A whole output that was being copied into place when its writer stopped."""
    outputs = (work.output for work in _works(folder, layout))
    return next((output for output in outputs if (output / layout.marker).listed()), None)


def _check_replaceable(folder: Place, layout: Layout, force: bool) -> None:
    names = [name for name in folder.names() if PARTIAL not in name]
    if layout.marker in _EXCLUSIVE:
        for marker in _EXCLUSIVE.keys() & set(names) - {layout.marker}:
            raise InputError(f"{folder} holds a {_EXCLUSIVE[marker]}. Choose another with --out.")
    if names and not force:
        finished = f", with a finished {layout.kind}" if layout.marker in names else ""
        extend = " `fqi-battery dataset extend` adds episodes." * (layout.kind == "dataset")
        raise ExistsError(
            f"{folder} already exists{finished}. Choose another with --out, or add --force."
            f"{extend if finished else ''}"
        )


def _works(folder: Place, layout: Layout) -> list[Work]:
    names = (folder / PARTIAL).names()
    return [Work(folder / PARTIAL / name) for name in names if name.startswith(f"{layout.kind}-")]


def _run(folder: Place, layout: Layout, make: Make, name: str) -> None:
    mine = Work(folder / PARTIAL / f"{layout.kind}-{name}")
    existed = bool(folder.local and folder.local.exists())
    try:
        with sole_writer(folder / PARTIAL / _WRITERS, folder) as confirm:
            earlier = _works(folder, layout)
            finished = [work for work in earlier if _finish(work, folder, layout, confirm)]
            if mine in finished:
                return
            others = [work for work in earlier if work not in (*finished, mine)]
            if any(work.notes.names() for work in others):
                warn([f"{folder} holds unfinished work with other settings, dropped if this ends."])
            try:
                marker = make(mine)
            except BaseException:
                with suppress(StoreError):
                    if not mine.notes.files():
                        mine.place.remove()
                raise
            confirm()
            (mine.output / layout.marker).write(marker)
            _finish(mine, folder, layout, confirm)
            for work in others:
                work.place.remove()
    finally:
        (folder / PARTIAL).remove_if_empty()
        if not existed:
            folder.remove_if_empty()


def _finish(work: Work, folder: Place, layout: Layout, confirm: Callable[[], None]) -> bool:
    """Deliver the work if it is whole, and clear it away. Each step may be repeated."""
    if not (work.place / _DELIVERED).listed():
        if not (work.output / layout.marker).listed():
            return False
        _deliver(work, folder, layout, confirm)
        (work.place / _DELIVERED).write(b"")
    for part in (work.output / layout.marker, work.output, work.notes, work.place):
        part.remove()
    return True


def _deliver(work: Work, folder: Place, layout: Layout, confirm: Callable[[], None]) -> None:
    def copy(path: str) -> None:
        (folder / path).copy_from(work.output / path)

    confirm()
    if not work.place.below.endswith(_ADDS):
        for name in (layout.marker, *layout.others):
            (folder / name).remove()
    paths = [p for p in work.output.files() if p != layout.marker and TEMPORARY not in p]
    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        for start in range(0, len(paths), 8 * REQUESTS_AT_ONCE):
            confirm()
            list(pool.map(copy, paths[start : start + 8 * REQUESTS_AT_ONCE]))
    confirm()
    copy(layout.marker)
    for part in (folder, *(folder / name for name in layout.others)):
        for name in (name for name in part.names() if name.startswith(TEMPORARY)):
            (part / name).remove()
