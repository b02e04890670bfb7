"""run.json: which inputs each finished stage of a run was made from."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fqi_battery import __version__
from fqi_battery.dataset.storage import Layout
from fqi_battery.files import write_whole

FORMAT_VERSION = 1


def digest(*inputs: object) -> str:
    return hashlib.sha256(repr((__version__, inputs)).encode()).hexdigest()


@dataclass(frozen=True)
class Record:
    folder: Path

    def is_current(self, layout: Layout, inputs: str) -> bool:
        """Whether the stage's output was made from these inputs and is still as it was left."""
        return self._stages().get(layout.kind) == self._entry(layout, inputs)

    def note(self, layout: Layout, inputs: str) -> None:
        stages = self._stages() | {layout.kind: self._entry(layout, inputs)}
        text = json.dumps({"format_version": FORMAT_VERSION, **stages}, indent=1)
        write_whole(self.folder / "run.json", text.encode())

    def _stages(self) -> dict[str, object]:
        try:
            stages = json.loads((self.folder / "run.json").read_bytes())
            return stages if stages.pop("format_version") == FORMAT_VERSION else {}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def _entry(self, layout: Layout, inputs: str) -> dict[str, str]:
        output = hashlib.sha256()
        for path in _files(self.folder / layout.kind, layout):
            output.update(hashlib.sha256(path.read_bytes()).digest())
        return {"inputs": inputs, "output": output.hexdigest()}


def _files(folder: Path, layout: Layout) -> Iterable[Path]:
    for name in (layout.marker, *layout.others):
        yield from (p for p in (folder / name, *sorted((folder / name).glob("*"))) if p.is_file())
