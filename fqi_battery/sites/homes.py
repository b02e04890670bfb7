"""Homes, buildings and markets: read from files and folders, or synthetic."""

from collections.abc import Iterable, Set
from dataclasses import replace
from pathlib import Path

import numpy as np

from fqi_battery.readers.channel import FORECASTS
from fqi_battery.readers.meaning.repairs import NIGHT_DRAW_KW
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.read import HOME, MissingColumnError, Reading, read_files
from fqi_battery.readers.summary import real_share
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import Paths, data_files
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.forecasts import FORECAST_COLUMNS
from fqi_battery.series.timeline import Series, covered, stamp
from fqi_battery.sites.history import read_with_history
from fqi_battery.sites.sources import grain_s, own_quantities, with_own_columns

TRAINING_SEEDS, TEST_SEEDS = range(13), range(100, 106)


def home_files(paths: Paths) -> list[Path]:
    files = data_files(paths)
    first_named: dict[str, Path] = {}
    for file in files:
        if file.stem in first_named:
            raise InputError(
                f"{first_named[file.stem]} and {file} would both be the home {file.stem!r}. "
                "Rename one, or give it once."
            )
        first_named[file.stem] = file
    return files


def load_homes(paths: Paths, scenario: Scenario, synthetic_seeds: Iterable[int]) -> list[Series]:
    """The sites in these files and folders; without any, synthetic ones of the scenario's kind."""
    files = home_files(paths)
    if not files:
        from fqi_battery.sites.synthetic import synthetic_sites

        return synthetic_sites(scenario, synthetic_seeds)
    read = read_market if scenario.site.kind == "market" else read_home
    return [read_with_history(read, file, scenario) for file in files]


def read_market(path: Path, scenario: Scenario) -> Series:
    """A market battery only trades, so its load and PV are 0 whatever the file holds."""
    sources = scenario.own_sources()
    reading = _read_site(path, scenario, set() if sources else {"price"})
    nothing = np.zeros(len(reading.series))
    site = replace(reading.series, columns={"load_kw": nothing, "pv_kw": nothing})
    if not sources:
        return site.with_note(
            f"{path.name} gives only the dates, as the scenario takes no column from it. To trade "
            'on its prices, set buy and sell under [tariff] to { column = "NAME" }.'
        )
    return common_period(with_own_columns(site, reading, scenario), "every column")


def read_home(path: Path, scenario: Scenario) -> Series:
    reading = _read_site(path, scenario, HOME | FORECASTS)
    read = reading.series
    if "load_kw" not in read.columns and "import_kw" not in read.columns:
        raise InputError(
            f"{path}: there is no load_kw, nor an import from the grid; only "
            f"{', '.join(read.columns)}. Add it, or join its file with `fqi-battery import`."
        )
    if "pv_kw" not in read.columns and not scenario.battery.capacity_kwh:
        raise InputError(
            f"{path}: there is no pv_kw to size the battery by. Add that column, or set "
            "capacity_kwh under [battery] in the scenario."
        )
    home = with_own_columns(as_home(read), reading, scenario)
    needed = "every column" if scenario.own_sources() else "both load and PV"
    return without_negatives(common_period(home, needed))


def _read_site(path: Path, scenario: Scenario, wanted: Set[str]) -> Reading:
    time, own = scenario.time, own_quantities(scenario)
    options = ReadOptions(
        timezone=time.timezone,
        start=time.start,
        end=time.end,
        columns=tuple((quantity, name) for name, quantity in own.items()),
        grain_s=grain_s(scenario),
    )
    try:
        return with_real_share(read_files([path], options, {*wanted, *own.values()}))
    except MissingColumnError as error:
        keys = [key for key, one in scenario.own_sources().items() if one.column == error.column]
        raise InputError(
            f"{error.issue}\nThe scenario names it in {' and '.join(keys)}. Add the column, or "
            'name another there, or another file with file = "NAME.csv".'
        ) from None


def with_real_share(reading: Reading) -> Reading:
    """Add a note on what was filled in, which datasets and reports repeat."""
    series = reading.series
    if not reading.replaced.any():
        return reading
    note = f"{Path(series.origin).name}: {real_share(reading.replaced, series.step_s)}"
    return replace(reading, series=series.with_note(note))


def common_period(site: Series, needed: str) -> Series:
    """Keep the period that all columns cover. `needed` names them for the user."""
    whole = covered(site, [name for name in site.columns if name not in FORECAST_COLUMNS])
    if not len(whole):
        raise InputError(f"{site.origin}: there is no time with {needed}. Check their dates.")
    if len(whole) < len(site):
        return whole.with_note(f"{Path(site.origin).name}: only {whole.span()} has {needed}.")
    return whole


def as_home(read: Series) -> Series:
    """Keep `load_kw` and `pv_kw`. Import and export can stand in, as the net load is the same."""
    given, nothing, name = read.columns, np.zeros(len(read)), Path(read.origin).name
    if "load_kw" in given:
        columns = {"load_kw": given["load_kw"], "pv_kw": given.get("pv_kw", nothing)}
        if "pv_kw" not in given:
            read = read.with_note(f"{name} has no pv_kw, so the home is taken to have no PV.")
    else:
        columns = {"load_kw": given["import_kw"], "pv_kw": given.get("export_kw", nothing)}
        read = read.with_note(
            f"{name} has only the meter's flows. They give the right savings, but its load and PV, "
            "and so the self-consumption, leave out any PV that was used at once."
        )
    return replace(read, columns=columns | {k: given[k] for k in FORECAST_COLUMNS if k in given})


def lowest_kw(values: Floats) -> float:
    """A reading below this is no inverter's draw at night, nor a sensor's offset."""
    return -max(NIGHT_DRAW_KW, 0.02 * float(np.fmax.reduce(values, initial=0.0)))


def without_negatives(home: Series) -> Series:
    """Slightly negative PV becomes load, and the reverse, which keeps the net load."""
    for name in ("load_kw", "pv_kw"):
        values = home[name]
        for row in np.flatnonzero(values < lowest_kw(values))[:1]:
            raise InputError(
                f"{home.origin}, at {stamp(home.local_s[row])}: {name} is {values[row]:g}. "
                "Give load and PV as positive numbers; `fqi-battery import --fill spikes` replaces "
                "a few faulty ones."
            )
    if home["pv_kw"].min() < 0 or home["load_kw"].min() < 0:
        load, pv = home["load_kw"], home["pv_kw"]
        home = home.with_columns(
            load_kw=np.maximum(load, 0) - np.minimum(pv, 0),
            pv_kw=np.maximum(pv, 0) - np.minimum(load, 0),
        )
    return home
