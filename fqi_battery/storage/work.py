"""A writer's work folder, and the delivery of its finished output into place.

The output is copied into place only once it is whole, the marker last. Until that is through, the
whole copy stays, so that a later run can finish the delivery. Each step may be repeated.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import compress
from pathlib import PurePosixPath

from fqi_battery.runtime.progress import warn
from fqi_battery.storage.layout import Checksums, Layout, in_the_way
from fqi_battery.storage.place import TEMPORARY, Place

PARTIAL = ".partial"
ADDS = "-adds"
"""Ends the name of work that adds to an output instead of replacing it."""
REQUESTS_AT_ONCE = 8
_DELIVERED, _REPLACED = "delivered", "replaced"


@dataclass(frozen=True)
class Work:
    folder: Place
    layout: Layout
    inputs: str
    """A digest of what the output is made from. It names the work folder inside `folder`."""

    @classmethod
    def all_in(cls, folder: Place, layout: Layout) -> list["Work"]:
        pattern = rf"{layout.kind}-([0-9a-f]{{16}}({ADDS})?)"
        matches = (re.fullmatch(pattern, name) for name in (folder / PARTIAL).names())
        return [cls(folder, layout, match[1]) for match in matches if match]

    @property
    def place(self) -> Place:
        return self.folder / PARTIAL / f"{self.layout.kind}-{self.inputs}"

    @property
    def output(self) -> Place:
        return self.place / "output"

    @property
    def notes(self) -> Place:
        """The folder for checkpoints. Interrupted work is kept only if it has some."""
        return self.place / "notes"

    def can_resume(self) -> bool:
        return any(re.fullmatch(self.layout.notes, name) for name in self.notes.names())

    def is_whole(self) -> bool:
        return (self.output / self.layout.marker).listed() is not None

    def seal(self, marker: bytes) -> None:
        """Declare the output whole, unless somebody else's file is in its way."""
        paths = self._present(self.layout.files(self.output, marker) or {})
        for path in self._taken(paths, self._earlier_files()):
            raise in_the_way(self.folder / path)
        (self.output / self.layout.marker).write(marker)

    def finish(self, confirm: Callable[[], None]) -> bool:
        """Deliver the output if it is whole, and clear the work away."""
        if not (self.place / _DELIVERED).listed():
            if not self.is_whole():
                return False
            self._deliver(confirm)
            (self.place / _DELIVERED).write(b"")
        self.clear()
        return True

    def clear(self) -> None:
        """Remove the files that a writer makes here, and leave any others."""
        outputs = "|".join((re.escape(self.layout.marker), *self.layout.others))
        ours = (
            rf"(output|tmp\w{{8}})/({outputs})|notes/({self.layout.notes})|{_REPLACED}"
            rf"|(.*/)?{TEMPORARY}"
        )
        paths = [path for path in self.place.files() if re.fullmatch(ours, path)]
        marker = f"output/{self.layout.marker}"
        _remove(self.place, [*sorted(paths, key=lambda path: path != marker), _DELIVERED])
        for folder in (self.output, self.notes, self.place):
            folder.remove_if_empty()

    def _deliver(self, confirm: Callable[[], None]) -> None:
        def copy(path: str) -> None:
            (self.folder / path).copy_from(self.output / path)

        confirm()
        new, earlier = self.layout.owned(self.output), self._earlier_files()
        paths = self._present(new)
        for path in self._taken(paths, earlier):
            # An interrupted delivery may have put it there.
            if path not in new or _differs(self.folder / path, (self.output / path).sha256()):
                raise in_the_way(self.folder / path)
        marker = self.folder / self.layout.marker
        if not self.inputs.endswith(ADDS):
            outdated = [path for path in earlier if path not in new]
            changed = [path for path in outdated if _differs(self.folder / path, earlier[path])]
            warn(f"{self.folder / path} was changed by someone, so it stays." for path in changed)
            if marker.listed():
                (self.place / _REPLACED).write(marker.read())
                marker.remove()
            _remove(self.folder, [path for path in outdated if path not in changed])
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            for start in range(0, len(paths), 8 * REQUESTS_AT_ONCE):
                confirm()
                list(pool.map(copy, paths[start : start + 8 * REQUESTS_AT_ONCE]))
        confirm()
        copy(self.layout.marker)

    def _earlier_files(self) -> Checksums:
        """While the earlier output is being replaced, its marker is kept in the work folder."""
        kept = self.place / _REPLACED
        if kept.listed() and not (self.folder / self.layout.marker).is_taken():
            return self.layout.files(self.folder, kept.read()) or {}
        return self.layout.owned(self.folder)

    def _present(self, listed: Checksums) -> list[str]:
        """The listed files that are here. Work that adds to an output also lists the old ones."""
        return sorted(listed.keys() & self.output.files().keys())

    def _taken(self, paths: Sequence[str], earlier: Checksums) -> list[str]:
        """The paths that cannot be used, because something that is not ours is there."""

        def is_foreign(path: str) -> bool:
            target = self.folder / path
            return target.is_taken() and not (path in earlier and target.listed())

        files_for_folders = [path for path in _parents(paths) if (self.folder / path).listed()]
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            # Looking at each earlier file also refuses a link among them in good time.
            list(pool.map(Place.is_taken, (self.folder / path for path in earlier)))
            return files_for_folders + list(compress(paths, pool.map(is_foreign, paths)))


def _differs(file: Place, sha256: str | None) -> bool:
    return bool(sha256 and file.is_taken()) and (not file.listed() or file.sha256() != sha256)


def _remove(folder: Place, paths: Sequence[str]) -> None:
    """The files, and then the folders that this has emptied."""
    for path in paths:
        (folder / path).remove()
    for parent in _parents(paths):
        (folder / parent).remove_if_empty()


def _parents(paths: Iterable[str]) -> list[str]:
    """The folders that hold these files, the deepest first."""
    parents = {str(parent) for path in paths for parent in PurePosixPath(path).parents}
    return sorted(parents - {"."}, reverse=True)
