"""From the owner's files to load and PV with no battery in them, and what was understood."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fqi_battery.assessment.home import Metering
from fqi_battery.readers.channel import FORECASTS
from fqi_battery.readers.importing import with_size_note
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.read import HOME, Reading, read_files
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.forecasts import FORECAST_COLUMNS
from fqi_battery.series.timeline import Series
from fqi_battery.sites.homes import as_home, common_period, without_negatives
from fqi_battery.sites.sources import own_quantities, with_own_columns

FILLED = "filled"
"""A column that is 1 where readings were missing or faulty, and were replaced."""
REPLACED = "replaced"
"""Like `FILLED`, but it is also 1 in the short gaps that were interpolated."""
MOST_FILES = 4
_NAMES = {"load": "consumption", "pv": "PV", "import": "import", "export": "export"}
_BATTERY = {"charge", "discharge", "battery"}


@dataclass(frozen=True, eq=False)
class Readings:
    series: Series
    """With the columns `FILLED` and `REPLACED`, and the warnings as its notes."""
    metering: Metering
    understood: tuple[str, ...]


def read_home_files(paths: Sequence[Path], options: ReadOptions, scenario: Scenario) -> Readings:
    reading = _read(paths, options, scenario)
    read, understood = with_size_note(reading.series), _sources(reading)
    found = {profile.quantity for file in reading.files for profile in file.profiles}
    has_battery = _has_battery(reading)
    if "load_kw" not in read.columns and "import_kw" not in read.columns:
        raise InputError(
            f"{read.origin}: there is neither the home's consumption nor its import from the grid, "
            f"only {', '.join(read.columns)}. Add the meter's file, or name the column with "
            '--column load="NAME".'
        )
    exports = "export_kw" in read.columns and np.nanmax(read["export_kw"]) > 0
    if "load" in found and "pv" not in found and exports:
        read = read.with_columns(pv_kw=_pv_by_balance(read, has_battery))
        understood.append("The PV is the consumption plus the export, less the import.")
        found.add("pv")
    elif "load" not in found and "pv" in found:
        understood.append("The consumption is worked out from the PV and the meter's flows.")
    if has_battery:
        understood.append(
            "The home already has a battery, and its effect is taken out. So each size is compared "
            "with having no battery at all, and is not an addition to the present one."
        )

    home = replace(as_home(read), notes=read.notes)
    if scenario.forecast.method != "columns":
        home = home.without_columns(FORECAST_COLUMNS)
    home = with_own_columns(home, reading, scenario)
    home = home.with_columns(**{FILLED: 1.0 * reading.filled, REPLACED: 1.0 * reading.replaced})
    if "price" in found and isinstance(scenario.tariff.buy, float):
        home = home.with_note(
            "The files also hold a price, which is not used. To use it, give --scenario with "
            'buy = { column = "NAME" } under [tariff].'
        )
    home = without_negatives(common_period(home, "every column"))
    metering: Metering = "load and PV" if "pv" in found else "import and export"
    return Readings(
        replace(home, notes=tuple(map(with_own_flags, home.notes))),
        metering if home["pv_kw"].any() else "no PV",
        tuple(understood),
    )


def with_own_flags(message: str) -> str:
    """The readers point to `import`, but `assess` takes the same flags."""
    message = message.replace("import it with --", "give --")
    return re.sub(r"`fqi-battery\s+import (--[^`]*)`", r"\1", message)


def _read(paths: Sequence[Path], options: ReadOptions, scenario: Scenario) -> Reading:
    """Read all that `import` would. A fault in a column that is not needed must not stop us."""
    own = own_quantities(scenario)
    named = (*options.columns, *((quantity, name) for name, quantity in own.items()))
    options = options.model_copy(update={"columns": named})
    needed = {*HOME, *own.values(), *(FORECASTS if scenario.forecast.method == "columns" else ())}
    everything = needed | FORECASTS | (set() if own else {"price"})
    for wanted in (everything, needed):
        try:
            return read_files(paths, options, wanted, keeps_battery=True)
        except InputError:
            continue
    return read_files(paths, options, needed)


def _has_battery(reading: Reading) -> bool:
    profiles = (one for file in reading.files for one in file.profiles if one.quantity in _BATTERY)
    return any(np.nan_to_num(profile.values).any() for profile in profiles)


def _pv_by_balance(read: Series, has_battery: bool) -> Floats:
    if has_battery or "import_kw" not in read.columns:
        raise InputError(
            f"{read.origin}: the home exports, so it has PV, but there are no PV readings. Add "
            'them. If the consumption is only what was bought, say --column import="NAME".'
        )
    return np.maximum(read["load_kw"] + read["export_kw"] - read["import_kw"], 0.0)


def _sources(reading: Reading) -> list[str]:
    """A sentence for each file, on which column was taken for what."""
    sentences = []
    for file in reading.files[:MOST_FILES]:
        parts = [
            f"{_NAMES[one.quantity]} from {one.channel.name} ({one.description})"
            for one in file.profiles
            if one.quantity in _NAMES
        ]
        if parts:
            sentences.append(f"{file.document.path.name} gives the {' and the '.join(parts)}.")
    if len(reading.files) > MOST_FILES:
        sentences.append(f"In all, {len(reading.files)} files are joined.")
    return sentences
