"""Which files in a folder are ours: those that an earlier output's own record lists."""

import json
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from fqi_battery.runtime.errors import InputError
from fqi_battery.storage.place import Place

Checksums: TypeAlias = dict[str, str | None]
"""The SHA-256 of each file, if the record has it, by the file's path inside the folder."""


def listed_in_index(folder: Place, marker: bytes) -> Checksums | None:
    """The files that a JSON index names, in any version of its format."""
    try:
        index = json.loads(marker)
        written_by = index.get("info", index)["written_by"]
        return dict(_stored_files(index)) if written_by.startswith("fqi-battery") else None
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
        return None


def _stored_files(node: object) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict) and node.keys() == {"path", "sha256"}:
        yield str(node["path"]), str(node["sha256"])
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _stored_files(child)


class Layout(NamedTuple):
    kind: str
    command: str
    """The command that writes this kind of output."""
    marker: str
    """The file that lists the others. Its presence means that the folder is finished."""
    others: tuple[str, ...]
    """Regular expressions for the paths that its other files can have."""
    notes: str = "(?!)"
    """A regular expression for the names of the files that let an interrupted run resume."""
    listed: Callable[[Place, bytes], Checksums | None] = listed_in_index
    """Reads a marker, and gives None if we did not write it."""

    def files(self, folder: Place, marker: bytes) -> Checksums | None:
        """The listed files that fit this layout. A marker from someone else may list anything."""
        listed = self.listed(folder, marker)
        if listed is None:
            return None
        return {
            path: listed[path]
            for pattern in self.others
            for path in sorted(listed)
            if re.fullmatch(pattern, path)
        }

    def owned(self, folder: Place) -> Checksums:
        """The files of the output in `folder`, except its marker. Refuses a foreign marker."""
        marker = folder / self.marker
        if not marker.is_taken():
            return {}
        files = self.files(folder, marker.read()) if marker.listed() else None
        if files is None:
            raise in_the_way(marker)
        return files


def in_the_way(file: Place) -> InputError:
    return InputError(
        f"{file} is in the way, and no record shows that fqi-battery wrote it. Even --force never "
        "replaces such a file. Move it away, or choose another place with --out."
    )
