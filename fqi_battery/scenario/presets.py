"""Named sets of defaults for `battery.preset`. docs/model.md says what each rests on."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {"thesis": {}}
