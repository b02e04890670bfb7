"""A controller's inputs as series. Unlike a home's, they keep their holes, which are NaN."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from fqi_battery.errors import InputError, NoReadingsError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.series.homes import as_home
from fqi_battery.series.reading.channel import FORECASTS, PRICES
from fqi_battery.series.reading.frames import read_frame
from fqi_battery.series.reading.options import ReadOptions
from fqi_battery.series.reading.read import HOME, read_files
from fqi_battery.series.timeline import Series

Table: TypeAlias = pd.DataFrame | str | Path


def read_history(table: Table, scenario: Scenario) -> Series | None:
    wanted = HOME | PRICES | FORECASTS | {"ambient"}
    read = _read(table, "history", ReadOptions(timezone=scenario.time.timezone), wanted)
    if read is None:
        return None
    if "load_kw" not in read.columns and "import_kw" not in read.columns:
        raise InputError(f"{read.origin}: there is no column load_kw. Add or rename it.")
    home = as_home(read)
    return replace(home, columns={**read.columns, **home.columns})


def read_prices(table: Table, scenario: Scenario) -> Series | None:
    """The column that the scenario names, if the table has it, is the raw price."""
    sources = (scenario.tariff.buy, scenario.tariff.sell)
    source = next((one for one in sources if isinstance(one, PriceSource)), None)
    options = ReadOptions(timezone=(source and source.timezone) or scenario.time.timezone)
    if source and source.column:
        named = options.model_copy(update={"columns": (("price", source.column),)})
        with suppress(InputError):
            return _read(table, "prices", named, {"price"})
    return _read(table, "prices", options, PRICES)


def read_forecast(table: Table, scenario: Scenario) -> Series | None:
    return _read(table, "forecast", ReadOptions(timezone=scenario.time.timezone), FORECASTS)


def _read(table: Table, role: str, options: ReadOptions, wanted: Collection[str]) -> Series | None:
    """None if there are no readings yet."""
    try:
        if isinstance(table, pd.DataFrame):
            return read_frame(table, role, options, wanted)
        return read_files([Path(table)], options, wanted, is_live=True).series
    except NoReadingsError:
        return None
