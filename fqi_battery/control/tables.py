"""A controller's inputs as series. Unlike a home's, they keep their gaps, which are NaN."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from fqi_battery.readers.channel import FORECASTS, PRICES, column_name
from fqi_battery.readers.frames import read_frame
from fqi_battery.readers.options import ReadOptions, read_options
from fqi_battery.readers.read import HOME, MissingColumnError, read_files
from fqi_battery.runtime.errors import InputError, NoReadingsError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.series.timeline import Series
from fqi_battery.sites.homes import as_home
from fqi_battery.sites.sources import grain_s, own_column, own_quantities

Table: TypeAlias = pd.DataFrame | str | Path
Columns: TypeAlias = Mapping[str, str] | Sequence[tuple[str, str]] | None
Units: TypeAlias = str | Mapping[str, str] | Sequence[tuple[str | None, str]] | None


def read_history(
    table: Table, scenario: Scenario, columns: Columns = None, units: Units = None
) -> Series | None:
    """A market battery only trades, so its load and PV are 0 whatever the table holds."""
    is_market = scenario.site.kind == "market"
    wanted = PRICES | {"ambient"} | ({"load", "fr_signal"} if is_market else HOME | FORECASTS)
    given = {"timezone": scenario.time.timezone, "columns": columns, "units": units}
    options = read_options(given | {"grain_s": grain_s(scenario)}, "decide")
    read = _read_with_own_columns(table, "history", options, wanted, scenario)
    if read is None:
        return None
    if is_market:
        return read.with_columns(load_kw=np.zeros(len(read)), pv_kw=np.zeros(len(read)))
    if "load_kw" not in read.columns and "import_kw" not in read.columns:
        raise InputError(f"{read.origin}: there is no column load_kw. Add or rename it.")
    home = as_home(read)
    return replace(home, columns={**read.columns, **home.columns})


def read_prices(
    table: Table, scenario: Scenario, columns: Columns = None, units: Units = None
) -> Series | None:
    """The column that the scenario names, if the table has it, is the raw price."""
    sources = (scenario.tariff.buy, scenario.tariff.sell)
    source = next((one for one in sources if isinstance(one, PriceSource)), None)
    timezone = (source and source.timezone) or scenario.time.timezone
    options = ReadOptions(timezone=timezone, grain_s=grain_s(scenario))
    if source and source.column and not source.is_own:
        named = options.model_copy(update={"columns": (("price", source.column),)})
        with suppress(InputError):
            return _read(table, "prices", named, {"price"})
    return _read_with_own_columns(table, "prices", options, PRICES, scenario)


def read_forecast(
    table: Table, scenario: Scenario, columns: Columns = None, units: Units = None
) -> Series | None:
    return _read(table, "forecast", ReadOptions(timezone=scenario.time.timezone), FORECASTS)


def _read_with_own_columns(
    table: Table, role: str, options: ReadOptions, wanted: Collection[str], scenario: Scenario
) -> Series | None:
    """Those of the scenario's own columns that the table has are kept apart, not yet scaled."""
    own = {label: one for label, one in own_quantities(scenario).items() if one in wanted}
    if isinstance(table, pd.DataFrame):
        own = {label: one for label, one in own.items() if label in table}
        replaced = {column_name(quantity) for quantity in own.values()} - own.keys()
        table = table.drop(columns=list(replaced), errors="ignore")
    while True:
        named = (*options.columns, *((quantity, label) for label, quantity in own.items()))
        try:
            read = _read(table, role, options.model_copy(update={"columns": named}), wanted)
            break
        except MissingColumnError as error:
            if not own.pop(error.column, None):
                raise
    if read is None:
        return None
    names = {
        column_name(own[source.column]): own_column(source)
        for source in scenario.own_sources().values()
        if source.column in own
    }
    return replace(read, columns={names.get(k, k): values for k, values in read.columns.items()})


def _read(table: Table, role: str, options: ReadOptions, wanted: Collection[str]) -> Series | None:
    """Read a file or a DataFrame. Return None if it has no readings yet."""
    try:
        if isinstance(table, pd.DataFrame):
            return read_frame(table, role, options, wanted)
        return read_files([Path(table)], options, wanted, is_live=True).series
    except NoReadingsError:
        return None
