"""A scenario as a short TOML file that reads back as the same settings."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from fqi_battery.scenario.settings import Scenario

_ALWAYS_WRITTEN = {"format_version", "buy", "sell", "currency", "price_per_kwh"}


def scenario_toml(scenario: Scenario) -> str:
    """A key is left out if its default, or the preset, gives the same settings."""
    settings = scenario.model_dump(exclude_none=True)
    for table, key in list(_keys(settings)):
        if key not in _ALWAYS_WRITTEN:
            whole = dict(table)
            del table[key]
            if not _gives(settings, scenario):
                table.clear()
                table.update(whole)
    return tomlkit.dumps(_as_toml(settings))


def _keys(node: object) -> Iterator[tuple[dict[str, Any], str]]:
    """Each key with its table, from the innermost out."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _keys(value)
            if not (isinstance(value, dict) and value.keys() & _ALWAYS_WRITTEN):
                yield node, key
    elif isinstance(node, tuple):
        for value in node:
            yield from _keys(value)


def _gives(settings: dict[str, Any], scenario: Scenario) -> bool:
    with suppress(ValidationError):
        return Scenario.model_validate(settings) == scenario
    return False


def _as_toml(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _as_toml(value) for key, value in node.items()}
    if isinstance(node, tuple):
        return [_as_toml(value) for value in node]
    return node.as_posix() if isinstance(node, Path) else node
