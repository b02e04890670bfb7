"""run.json: which inputs each finished stage of a run was made from."""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

from fqi_battery.storage.layout import Layout, in_the_way
from fqi_battery.storage.place import Place

FORMAT_VERSION = 1


class Stage(NamedTuple):
    folder: str
    """The stage's folder, relative to the run's."""
    layout: Layout
    inputs: str
    """A digest of all that its output depends on."""


@dataclass(frozen=True)
class RunRecord:
    folder: Place

    def is_current(self, stage: Stage) -> bool:
        """Whether the stage's output was made from its inputs and is still as it was left."""
        return self._stages().get(stage.folder) == self._entry(stage)

    def note(self, stage: Stage) -> None:
        stages = self._stages() | {stage.folder: self._entry(stage)}
        text = json.dumps({"format_version": FORMAT_VERSION, **stages}, indent=1)
        (self.folder / "run.json").write(text.encode())

    def _stages(self) -> dict[str, object]:
        """Refuses a run.json that is not ours, as noting a stage would replace it."""
        file = self.folder / "run.json"
        if not file.is_taken():
            return {}
        content = file.read() if file.listed() else b""
        try:
            stages = json.loads(content)
            version = stages.pop("format_version")
            if stages and all(entry.keys() == {"inputs", "output"} for entry in stages.values()):
                return stages if version == FORMAT_VERSION else {}
        except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
            pass
        raise in_the_way(file)

    def _entry(self, stage: Stage) -> dict[str, str]:
        """Each file counts by the tag that its store keeps of the content, or else its checksum."""
        folder, output = self.folder / stage.folder, hashlib.sha256()
        files = folder.files(depth=2)
        for path in (stage.layout.marker, *stage.layout.owned(folder)):
            if path in files:
                tag = files[path].etag
                output.update(tag.encode() if tag else bytes.fromhex((folder / path).sha256()))
        return {"inputs": stage.inputs, "output": output.hexdigest()}
