"""Homes: found in files and folders, or made up."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fqi_battery.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.read import read_series
from fqi_battery.series.timeline import Series, stamp

Paths: TypeAlias = Sequence[str | Path] | str | Path

FORECAST_COLUMNS = ("load_forecast_kw", "pv_forecast_kw")
SUFFIXES = (".csv", ".parquet")
TRAINING_SEEDS, TEST_SEEDS = range(13), range(100, 106)
NIGHT_DRAW_KW = 0.1
"""Inverters draw a little at night, which their meters show as negative PV."""


def home_files(paths: Paths) -> list[Path]:
    """A folder means its files."""
    files: list[Path] = []
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        inside = sorted(path.iterdir()) if path.is_dir() else None
        found = [path] if inside is None else list(filter(_is_table, inside))
        if not found:
            raise InputError(f"{path}: there is no {' or '.join(SUFFIXES)} file in this folder.")
        files += found
    first_named: dict[str, Path] = {}
    for file in files:
        if file.stem in first_named:
            raise InputError(
                f"{first_named[file.stem]} and {file} would both be the home {file.stem!r}. "
                "Rename one, or give it once."
            )
        first_named[file.stem] = file
    return files


def _is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in SUFFIXES and path.name[0] not in ".~"


def load_homes(paths: Paths, scenario: Scenario, made_up_seeds: Iterable[int]) -> list[Series]:
    """The homes in these files and folders; without any, made-up homes."""
    files = home_files(paths)
    if not files:
        from fqi_battery.series.made_up.series import made_up_home

        return [made_up_home(seed, scenario.time.timezone) for seed in made_up_seeds]
    return [read_home(file, scenario) for file in files]


def read_home(path: Path, scenario: Scenario) -> Series:
    home = read_series(path, ("load_kw", "pv_kw"), FORECAST_COLUMNS, scenario.time.timezone)
    return without_negatives(home)


def without_negatives(home: Series) -> Series:
    """Slightly negative PV becomes load, and the reverse, which keeps the net load."""
    for name in ("load_kw", "pv_kw"):
        values = home[name]
        allowed = max(NIGHT_DRAW_KW, 0.02 * values.max())
        for row in np.flatnonzero(values < -allowed)[:1]:
            raise InputError(
                f"{home.origin}, at {stamp(home.local_s[row])}: {name} is {values[row]:g}. "
                "Give load and PV as positive numbers."
            )
    if home["pv_kw"].min() < 0 or home["load_kw"].min() < 0:
        load, pv = home["load_kw"], home["pv_kw"]
        home = home.with_columns(
            load_kw=np.maximum(load, 0) - np.minimum(pv, 0),
            pv_kw=np.maximum(pv, 0) - np.minimum(load, 0),
        )
    return home
