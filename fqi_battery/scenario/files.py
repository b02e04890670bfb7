"""Reading settings files, with errors that say where the fault is and how to mend it."""

import difflib
import os
import re
import stat
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, get_args

from pydantic import BaseModel, ValidationError, model_validator
from pydantic_core import ErrorDetails

from fqi_battery.runtime.encoding import encoding_of, tidy
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.redaction import redact
from fqi_battery.scenario import limits
from fqi_battery.scenario.base import RelativePath, Settings
from fqi_battery.scenario.paths import existing_path, local_path
from fqi_battery.scenario.settings import Scenario

_Model = TypeVar("_Model", bound=BaseModel)
_PIPELINE_KEYS = {"scenario", "scenario_file", "homes", "collect", "train", "rivals", "report"}
_TOO_DEEP = f"it is nested more than {limits.NESTING} levels deep. Check that it is settings."
# Parsing such a key takes time that grows with the square of its length.
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{limits.NESTING}}}"""
)


class ScenarioHolder(Settings):
    """The part of a pipeline file that gives its scenario."""

    format_version: Literal[1] = 1
    scenario: Scenario | None = None
    scenario_file: RelativePath | None = None

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if self.scenario and self.scenario_file:
            raise ValueError("there is both a scenario and a scenario_file. Keep one")
        return self

    def training_scenario(self) -> Scenario:
        if self.scenario_file:
            return read_settings(Scenario, self.scenario_file)
        return self.scenario or Scenario()


def read_scenario(path: str | Path) -> Scenario:
    """Read the scenario in a TOML file, which may be a pipeline. Paths are relative to it."""
    return read_edited_scenario(path, lambda table: table)


def read_edited_scenario(
    path: str | Path, edit: Callable[[dict[str, Any]], dict[str, Any]]
) -> Scenario:
    """`edit` sees the scenario's tables as they are written, before they are checked."""
    path = local_path(path)
    table = _read_table(path)
    if not table.keys() & _PIPELINE_KEYS:
        return _settings_in(Scenario, edit(table), path)
    for key in sorted(table.keys() & Scenario.model_fields.keys() - {"format_version"})[:1]:
        raise InputError(f"{path}, {key}: in a pipeline, this table is [scenario.{key}]. Move it.")
    holder = {key: table[key] for key in table.keys() & ScenarioHolder.model_fields.keys()}
    if isinstance(holder.get("scenario"), dict):
        holder["scenario"] = edit(holder["scenario"])
    held = _settings_in(ScenarioHolder, holder, path)
    if file := held.scenario_file:
        return _settings_in(Scenario, edit(_read_table(file)), file)
    return held.scenario or Scenario.model_validate(edit({}))


def shipped_folder() -> Path:
    """In a wheel the pipelines lie inside the package; in a checkout, beside it."""
    package = Path(__file__).parents[1]
    inside = package / "pipeline" / "shipped"
    return inside if inside.is_dir() else package.parent / "pipelines"


def describes_a_fleet(path: Path) -> bool:
    return isinstance(_read_table(path).get("battery"), list)


def read_settings(model: type[_Model], path: Path) -> _Model:
    return _settings_in(model, _read_table(path), local_path(path))


def _settings_in(model: type[_Model], table: dict[str, Any], path: Path) -> _Model:
    check_version(table.get("format_version"), model.model_fields["format_version"].default, path)
    return validate(model, table, str(path), folder=path.parent)


def _read_table(path: Path) -> dict[str, Any]:
    try:
        content = _read_bytes(local_path(path))
        text = tidy(content.decode(encoding_of(content)))
        if _DEEP_KEY.search(text) or _is_too_deep(table := tomllib.loads(text)):
            raise InputError(f"{path}: {_TOO_DEEP}")
        return table
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: {error}. Write settings as TOML, for example: buy = 0.15"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Correct it.") from None


def _read_bytes(path: Path) -> bytes:
    """Read a file or a pipe, as in `--scenario <(command)`. Never wait for a pipe's writer."""
    if is_pipe := stat.S_ISFIFO(path.stat().st_mode):
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        os.set_blocking(descriptor, True)
        file = os.fdopen(descriptor, "rb")
    else:
        file = existing_path(path).open("rb")
    with file:
        content = file.read(limits.SETTINGS_BYTES + 1)
    if len(content) > limits.SETTINGS_BYTES:
        raise InputError(
            f"{path}: over {limits.SETTINGS_BYTES:,} bytes. Check that it is settings."
        )
    if is_pipe and not content:
        raise InputError(f"{path}: this is a pipe with nothing in it. Give the path of a file.")
    return content


def _is_too_deep(value: Any, levels: int = limits.NESTING) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_too_deep(one, levels - 1) for one in inner)


def check_version(version: object, newest: int, origin: object) -> None:
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{origin}: format version {_shown(version)} is newer than this release reads "
            f"({newest}). Upgrade fqi-battery."
        )


def validate(model: type[_Model], table: Any, origin: str, folder: Path | None = None) -> _Model:
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        faults = [_explain(model, fault, origin) for fault in error.errors()[:5]]
        raise InputError("\n".join(faults)) from None


def _explain(model: type[BaseModel], fault: ErrorDetails, origin: str) -> str:
    keys = [key for key in fault["loc"] if not str(key).startswith("[")]
    dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]
    place = f"{origin}, {dotted}" if dotted else origin
    if fault["type"] == "extra_forbidden":
        return f"{place}: unknown setting. {_suggest(model, dotted)}"
    if fault["type"] == "missing":
        return f"{place}: this setting is required. Add it."
    if fault["type"] == "value_error":
        return f"{place}: {str(fault['ctx']['error']).removesuffix('.')}."
    found = _shown(fault["input"])
    if fault["type"] in ("less_than_equal", "greater_than_equal"):
        return f"{place}: found {found}, but it should be {_bound(fault)}. Correct it."
    if fault["type"] == "model_type":
        return f"{place}: found {found}, but this should be a table, like [{dotted}]."
    return f"{place}: found {found}, but {fault['msg'].replace('Input', 'it', 1)}."


def _bound(fault: ErrorDetails) -> str:
    if "le" in fault["ctx"]:
        return f"less than or equal to {fault['ctx']['le']:,.10g}"
    lowest = fault["ctx"]["ge"]
    if 0 < lowest < 1 and float(fault["input"]) <= 0:
        return "greater than 0"
    return f"greater than or equal to {lowest:,.10g}"


def _shown(value: Any) -> str:
    try:
        return redact(repr(value))[:60]
    except (RecursionError, ValueError):
        return "a value too large to show"


def _suggest(model: type[BaseModel], dotted: str) -> str:
    known = _keys(model)
    name = dotted.rpartition(".")[2]
    same_name = [key for key in known if key.rpartition(".")[2] == name]
    close = difflib.get_close_matches(dotted, same_name or known, 1, 0 if same_name else 0.75)
    return f"Did you mean {close[0]}?" if close else "Remove it; the manual lists the keys."


def _keys(annotation: Any, prefix: str = "") -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [
            key
            for name, field in annotation.model_fields.items()
            for key in (prefix + name, *_keys(field.annotation, f"{prefix}{name}."))
        ]
    return [key for member in get_args(annotation) for key in _keys(member, prefix)]
