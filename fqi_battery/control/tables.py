"""A controller's inputs as series. Unlike a home's, they keep their gaps, which are NaN."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FORECASTS, POSITIVE_SIDE, PRICES, column_name
from fqi_battery.readers.frames import read_frame
from fqi_battery.readers.meaning.profiles import Profile
from fqi_battery.readers.options import ReadOptions, read_options
from fqi_battery.readers.read import HOME, MissingColumnError, read_files
from fqi_battery.runtime.errors import InputError, NoReadingsError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.series.timeline import Series
from fqi_battery.sites.homes import as_home
from fqi_battery.sites.sources import CONVERTING_SCALE, grain_s, own_column, own_quantities

Table: TypeAlias = pd.DataFrame | str | Path
Columns: TypeAlias = Mapping[str, str] | Sequence[tuple[str, str]] | None
Units: TypeAlias = str | Mapping[str, str] | Sequence[tuple[str | None, str]] | None
_PER_MWH_SCALE = 0.004
"""A scale below this was made for prices per MWh, and one a little above it for cents."""


class TableReader:
    """`columns` and `units` are those of `import`. Each applies to the table of its quantity."""

    def __init__(self, scenario: Scenario, columns: Columns = None, units: Units = None) -> None:
        given = {"timezone": scenario.time.timezone, "columns": columns, "units": units}
        self._options = read_options(given | {"grain_s": grain_s(scenario)}, "decide")
        self._scenario, self._taken = scenario, set[str]()
        sources = (scenario.tariff.buy, scenario.tariff.sell)
        self._source = next((one for one in sources if isinstance(one, PriceSource)), None)

    def prices(self, table: Table | None) -> Series | None:
        """The column that the scenario names, if the table has it, is the raw price."""
        if table is None:
            return None
        source, options = self._source, self._claim(PRICES)
        if source and source.timezone:
            options = options.model_copy(update={"timezone": source.timezone})
        if source and source.column and not source.is_own and not options.columns:
            named = options.model_copy(update={"columns": (("price", source.column),)})
            with suppress(InputError):
                return self._read(table, "prices", named, {"price"})
        read = self._read_with_own_columns(table, "prices", options, PRICES)
        if read is None or source or "price" not in read.columns:
            return read
        if "buy" in read.columns:
            return read.with_note("The column price is not used, as there is a column buy.")
        return replace(read, columns={**read.columns, "buy": read["price"]}).with_note(
            "The column price is taken as the whole price of buying a kWh. Head it buy or sell."
        )

    def forecast(self, table: Table | None) -> Series | None:
        if table is None:
            return None
        options = self._claim(FORECASTS).model_copy(update={"grain_s": 60})
        return self._read(table, "forecast", options, FORECASTS)

    def history(self, table: Table) -> Series | None:
        """Read it last. A market battery only trades, so its load and PV are 0 in any case."""
        is_market = self._scenario.site.kind == "market"
        wanted = PRICES | {"ambient"} | ({"load", "fr_signal"} if is_market else HOME | FORECASTS)
        read = self._read_with_own_columns(table, "history", self._claim(wanted), wanted)
        if read is None:
            return None
        if "price" in read.columns and not self._source:
            read = read.without_columns(["price"]).with_note(
                "The history's column price is not used. Head it buy or sell, if it should be."
            )
        if is_market:
            return read.with_columns(load_kw=np.zeros(len(read)), pv_kw=np.zeros(len(read)))
        if "load_kw" not in read.columns and "import_kw" not in read.columns:
            raise InputError(f"{read.origin}: there is no column load_kw. Add or rename it.")
        home = as_home(read)
        return replace(home, columns={**read.columns, **home.columns})

    def _claim(self, quantities: Collection[str]) -> ReadOptions:
        """The options, with the columns of those quantities that no other table was read for."""
        free = {*quantities, *(POSITIVE_SIDE if "import" in quantities else ())} - self._taken
        self._taken |= free
        columns = tuple(pair for pair in self._options.columns if pair[0] in free)
        return self._options.model_copy(update={"columns": columns})

    def _read_with_own_columns(
        self, table: Table, role: str, options: ReadOptions, wanted: Collection[str]
    ) -> Series | None:
        """Those of the scenario's own columns that the table has are kept apart, not yet scaled."""
        own = {label: one for label, one in own_quantities(self._scenario).items() if one in wanted}
        if isinstance(table, pd.DataFrame):
            own = {label: one for label, one in own.items() if label in table}
            replaced = {column_name(quantity) for quantity in own.values()} - own.keys()
            table = table.drop(columns=list(replaced), errors="ignore")
        while True:
            named = (*options.columns, *((quantity, label) for label, quantity in own.items()))
            given = options.model_copy(update={"columns": named})
            try:
                read = self._read(table, role, given, wanted, own.values())
                break
            except MissingColumnError as error:
                if not own.pop(error.column, None):
                    raise
        if read is None:
            return None
        names = {
            column_name(own[source.column]): own_column(source)
            for source in self._scenario.own_sources().values()
            if source.column in own
        }
        return replace(read, columns={names.get(k, k): x for k, x in read.columns.items()})

    def _read(
        self,
        table: Table,
        role: str,
        options: ReadOptions,
        wanted: Collection[str],
        raw: Collection[str] = (),
    ) -> Series | None:
        """Read a file or a DataFrame. Return None if it has no readings yet."""
        try:
            if isinstance(table, pd.DataFrame):
                series, profiles = read_frame(table, role, options, wanted)
            else:
                reading = read_files([Path(table)], options, wanted, is_live=True)
                series, profiles = reading.series, [p for f in reading.files for p in f.profiles]
        except NoReadingsError:
            return None
        for profile in profiles:
            series = _naming_partial_match(series, profile, options)
        stated = {one.quantity for one in profiles if one.unit is not vocabulary.AS_WRITTEN}
        raw_prices = stated & PRICES & {"price", *raw} & series.columns.keys()
        return series.with_columns(**{x: series[x] * self._raw_per_kwh() for x in raw_prices})

    def _raw_per_kwh(self) -> float:
        """The reader makes a stated unit per kWh, but `scale` is for the unit of training."""
        scale = abs(self._source.scale) if self._source else 1.0
        return 1.0 if not 0 < scale < CONVERTING_SCALE else 1e3 if scale < _PER_MWH_SCALE else 1e2


def _naming_partial_match(series: Series, profile: Profile, options: ReadOptions) -> Series:
    label = vocabulary.plain(profile.channel.label)
    for quantity, name in options.columns:
        words = vocabulary.plain(name)
        if quantity == profile.quantity and words in label and words != label:
            return series.with_note(
                f"For {name!r}, the column {profile.channel.name} was read. If another is meant, "
                f"give --column {quantity}=NAME."
            )
    return series
