"""run.json: which inputs each finished stage of a run was made from."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from fqi_battery.storage.output import Layout
from fqi_battery.storage.place import MissingError, Place

FORMAT_VERSION = 1
_UNREADABLE = (json.JSONDecodeError, UnicodeError, KeyError, TypeError, AttributeError)


class Stage(NamedTuple):
    folder: str
    """Inside the run's."""
    layout: Layout
    inputs: str
    """A digest of all that its output depends on."""


@dataclass(frozen=True)
class Record:
    folder: Place

    def is_current(self, stage: Stage) -> bool:
        """Whether the stage's output was made from its inputs and is still as it was left."""
        return self._stages().get(stage.folder) == self._entry(stage)

    def note(self, stage: Stage) -> None:
        stages = self._stages() | {stage.folder: self._entry(stage)}
        text = json.dumps({"format_version": FORMAT_VERSION, **stages}, indent=1)
        (self.folder / "run.json").write(text.encode())

    def _stages(self) -> dict[str, object]:
        try:
            stages = json.loads((self.folder / "run.json").read())
            return stages if stages.pop("format_version") == FORMAT_VERSION else {}
        except (MissingError, *_UNREADABLE):
            return {}

    def _entry(self, stage: Stage) -> dict[str, str]:
        output = hashlib.sha256()
        for mark in _marks(self.folder / stage.folder, stage.layout):
            output.update(mark)
        return {"inputs": stage.inputs, "output": output.hexdigest()}


def _marks(folder: Place, layout: Layout) -> Iterator[bytes]:
    """For each file, the tag that its store keeps of the content, or else its checksum."""
    files = folder.files()
    for name in (layout.marker, *layout.others):
        for path in sorted(path for path in files if path.partition("/")[0] == name):
            tag = files[path].etag
            yield tag.encode() if tag else hashlib.sha256((folder / path).read()).digest()
