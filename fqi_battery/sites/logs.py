"""Logs of real batteries: a home's load and PV, with the battery's power and SoC."""

from pathlib import Path

from fqi_battery.readers.channel import FORECASTS
from fqi_battery.readers.meaning.battery import require_agreement
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.read import HOME, Reading, read_files
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import Series
from fqi_battery.sites.history import read_with_history
from fqi_battery.sites.homes import (
    as_home,
    common_period,
    home_files,
    with_real_share,
    without_negatives,
)

RECORDED_COLUMNS = ("battery_kw", "soc")
LOG_COLUMNS = ("load_kw", "pv_kw", *RECORDED_COLUMNS)


def load_logs(paths: Paths, scenario: Scenario) -> list[Series]:
    """The logs in these files and folders.

    `battery_kw` is positive for discharge. `soc` is a share, and the level at the row's start.
    """
    files = home_files(paths)
    if not files:
        raise InputError("There is no battery log to read. Name a file or a folder.")
    return [read_with_history(read_log, file, scenario) for file in files]


def read_log(path: Path, scenario: Scenario) -> Series:
    time = scenario.time
    options = ReadOptions(timezone=time.timezone, start=time.start, end=time.end)
    reading = read_files([path], options, HOME | FORECASTS, keeps_battery=True)
    _require_columns(reading, path)
    read = with_real_share(reading).series
    log = as_home(read).with_columns(**{name: read[name] for name in RECORDED_COLUMNS})
    log = common_period(log, f"all of {', '.join(LOG_COLUMNS)}")
    require_agreement(log)
    return without_negatives(log)


def without_recording(log: Series) -> Series:
    """The home alone."""
    return log.without_columns(RECORDED_COLUMNS)


def _require_columns(reading: Reading, path: Path) -> None:
    found = {profile.quantity for profile in reading.files[0].profiles}
    columns = reading.series.columns
    has_power = "battery" in found or found >= {"charge", "discharge"}
    for name, is_there, quantity, hint in (
        ("battery_kw", has_power, "discharge", ", or both charge and discharge"),
        ("soc", "soc" in columns, "soc", ""),
        ("load_kw", "load_kw" in columns, "load", ""),
        ("pv_kw", "pv_kw" in columns, "pv", ", as zeros if the home has no PV"),
    ):
        if not is_there:
            raise InputError(
                f"{path}: no column has readings of {name}; a log needs timestamp, "
                f"{', '.join(LOG_COLUMNS)}. Add it{hint}. If it has another name, use "
                f'`fqi-battery import --column {quantity}="NAME"` first.'
            )
