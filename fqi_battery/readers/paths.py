"""The data files that some paths stand for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import existing_path

Paths: TypeAlias = Sequence[str | Path] | str | Path
SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xml", ".json")


def data_files(paths: Paths) -> list[Path]:
    """A folder means its files."""
    files: list[Path] = []
    for path in map(existing_path, [paths] if isinstance(paths, str | Path) else paths):
        found = list(filter(_is_table, sorted(path.iterdir()))) if path.is_dir() else [path]
        if not found:
            raise InputError(
                f"{path}: no file in it ends in {', '.join(SUFFIXES)}. Name the files."
            )
        files += map(existing_path, found)
    return files


def _is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in SUFFIXES and path.name[0] not in ".~"
