"""A scenario together with the series that it names, so that it can travel without its files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from fqi_battery.compiled import Floats, Ints
from fqi_battery.errors import InputError
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import (
    WEEKDAYS,
    Known,
    PriceSource,
    Schedule,
    Source,
    minute_of_day,
)
from fqi_battery.series import align
from fqi_battery.series.reading.channel import column_name
from fqi_battery.series.reading.options import ReadOptions
from fqi_battery.series.reading.read import read_files
from fqi_battery.series.timeline import DAY_S, Series, covered, month, stamp, weekday

SIGNAL_KEYS = {"buy": "tariff.buy", "sell": "tariff.sell", "ambient_c": "thermal.ambient_c"}
"""The columns that a scenario adds to a home, and their settings."""
PLAUSIBLE_AMBIENT_C = (-60, 70)
DEAREST_USUAL_PRICE = 0.01
"""As a share of the battery's price per kWh. A dearer median price is likely per MWh."""


@dataclass(frozen=True, eq=False)
class Conditions:
    scenario: Scenario
    series: Mapping[str, Series]
    """By the dotted key of their setting; each has one column, `value`, not yet scaled."""

    def setting(self, column: str) -> float | Schedule | Source:
        section, key = SIGNAL_KEYS[column].split(".")
        return getattr(getattr(self.scenario, section), key)

    def known(self, column: str) -> Known:
        setting = self.setting(column)
        return setting.known if isinstance(setting, PriceSource) else "always"

    def by_calendar(self, column: str) -> bool:
        """A made-up series belongs to no year."""
        setting = self.setting(column)
        return isinstance(setting, Source) and (setting.match == "calendar" or not setting.file)

    def values(self, column: str, target: Series) -> Floats:
        """One of `SIGNAL_KEYS` on the target's steps; NaN where its series does not reach."""
        setting = self.setting(column)
        if isinstance(setting, Schedule):
            return _scheduled(setting, target.local_s, target.step_s)
        if not isinstance(setting, Source):
            return np.full(len(target), setting)
        source = self.series[SIGNAL_KEYS[column]]
        match = align.by_calendar if self.by_calendar(column) else align.by_time
        return setting.scaled(match(source, source["value"], target))

    def lay_over(self, home: Series) -> Series:
        """The home with its prices and ambient temperature."""
        columns = {column: self.values(column, home) for column in SIGNAL_KEYS}
        for column, key in SIGNAL_KEYS.items():
            if key in self.series:
                mend = (
                    "Give a series that covers it, narrow the run with start and end under "
                    f'[time], or set match = "calendar" in {key} to use another year\'s.'
                )
                align.require_cover(columns[column], self.series[key], home, mend)
        has_schedule = any(isinstance(self.setting(column), Schedule) for column in SIGNAL_KEYS)
        in_utc = home.offset_s is not None and not home.offset_s.any()
        if has_schedule and in_utc and not self.scenario.time.timezone:
            raise InputError(
                f"{home.origin} is stamped in UTC, but the tariff's schedule is in local time. "
                'Give the zone in the scenario: [time] timezone = "Europe/Berlin".'
            )
        return home.with_columns(**columns)

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for one in self.series.values() for note in one.notes))


def load_conditions(scenario: Scenario) -> Conditions:
    """Read the scenario's series. Only the files' names stay in the settings."""
    series = {key: _load(key, source, scenario) for key, source in scenario.sources().items()}
    table = scenario.model_dump()
    for key, source in scenario.sources().items():
        section, name = key.split(".")
        table[section][name]["file"] = source.file and Path(source.file.name)
    return Conditions(Scenario.model_validate(table), series)


def _load(key: str, source: Source, scenario: Scenario) -> Series:
    timezone = source.timezone or scenario.time.timezone
    if source.file is None:
        from fqi_battery.series.made_up.series import made_up_signal

        return made_up_signal(key, source.made_up or 0)
    series = _read(key, source, source.file, timezone)
    scaled = source.scaled(series["value"])
    if not isinstance(source, PriceSource):
        coldest, hottest = PLAUSIBLE_AMBIENT_C
        for row in np.flatnonzero((scaled < coldest) | (scaled > hottest))[:1]:
            raise InputError(
                f"{source.file}, at {stamp(series.local_s[row])}: {scaled[row]:g} is no ambient "
                f"temperature in °C. Convert it with scale and add in {key}."
            )
    elif np.median(scaled) > DEAREST_USUAL_PRICE * scenario.battery.price_per_kwh > 0:
        series = series.with_note(
            f"{source.file.name}: {key} is typically {np.median(scaled):.4g} per kWh. "
            "If the file is per MWh or in cents, set scale."
        )
    return series


def _read(key: str, source: Source, path: Path, timezone: str | None) -> Series:
    quantity = key.partition(".")[2].removesuffix("_c")
    columns = [(quantity, source.column)] if source.column else []
    wanted = {quantity} if source.column or quantity == "ambient" else {quantity, "price"}
    options = validate(ReadOptions, {"timezone": timezone, "columns": columns}, key)
    try:
        reading = read_files([path], options, wanted)
    except InputError as error:
        hint = f'\nIn a scenario, the column is chosen in {key} with column = "NAME".'
        raise InputError(f"{error}{hint * ('--column' in str(error))}") from None
    track = min(reading.files[0].tracks, key=lambda one: one.quantity != quantity)
    if track.unit.factor != 1 and source.scale < 0.05:
        raise InputError(
            f"{path}: the prices are {track.unit.name}, and become per kWh by themselves. "
            f"Take that conversion out of scale in {key}."
        )
    series = replace(reading.series, columns={"value": reading.series[column_name(track.quantity)]})
    return covered(series, ["value"])


def _scheduled(schedule: Schedule, local_s: Ints, step_s: int) -> Floats:
    by_step = _price_table(schedule, step_s)
    return by_step[month(local_s) - 1, weekday(local_s), local_s % DAY_S // step_s]


@lru_cache(maxsize=8)
def _price_table(schedule: Schedule, step_s: int) -> Floats:
    """The mean price by month, weekday and step of the day, worked out minute by minute."""
    minutes = np.arange(24 * 60)
    prices = np.full((12, 7, len(minutes)), schedule.default)
    for period in reversed(schedule.periods):
        start, end = minute_of_day(period.start), minute_of_day(period.end)
        after, before = minutes >= start, minutes < end
        months = np.array(period.months) - 1
        days = np.array([WEEKDAYS.index(day) for day in period.days])
        inside = after & before if start < end else after | before
        prices[np.ix_(months, days, minutes[inside])] = period.price
    per_step = prices.reshape(12, 7, -1, step_s // 60)
    return per_step[..., 0] + (per_step - per_step[..., :1]).mean(axis=-1)
