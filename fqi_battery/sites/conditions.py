"""A scenario together with the series that it names, so that it can travel without its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter
from pathlib import Path

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.errors import InputError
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
from fqi_battery.series.publication import SHIFT_COLUMNS, USUAL_TIME_S, Publication
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, month, offsets_in, weekday
from fqi_battery.series.window import Window
from fqi_battery.sites.price_units import typed_price_notes
from fqi_battery.sites.sources import load_source, own_column, without_own_columns

SIGNAL_KEYS = {"buy": "tariff.buy", "sell": "tariff.sell", "ambient_c": "thermal.ambient_c"}
"""The columns that a scenario adds to every site, and their settings."""
REGULATED_KEYS = SIGNAL_KEYS | {"fr_signal": "regulation.signal"}
"""Those that it adds to a regulated one."""


@dataclass(frozen=True, eq=False)
class Conditions:
    scenario: Scenario
    series: Mapping[str, Series]
    """Keyed by the setting's dotted name. Each has one column, `value`, not yet scaled."""

    def setting(self, column: str) -> float | Schedule | Source:
        return attrgetter(REGULATED_KEYS[column])(self.scenario)

    def known(self, column: str) -> Known:
        setting = self.setting(column)
        return setting.known if isinstance(setting, PriceSource) else "always"

    def by_calendar(self, column: str) -> bool:
        """Whether the series is matched by date, in any year. A synthetic one always is."""
        setting = self.setting(column)
        return isinstance(setting, Source) and (
            setting.match == "calendar" or setting.made_up is not None
        )

    def _by_days(self, column: str) -> bool:
        """Whether the series' days are laid one after another, from the run's first day on."""
        setting = self.setting(column)
        if not isinstance(setting, Source) or setting.is_own:
            return False
        synthetic = self.series[REGULATED_KEYS[column]].synthetic
        return setting.match == "days" or (column == "fr_signal" and synthetic)

    @property
    def keys(self) -> Mapping[str, str]:
        """The columns that this scenario adds to a site, and their settings."""
        return REGULATED_KEYS if self.scenario.regulation.signal else SIGNAL_KEYS

    def values(self, column: str, target: Series) -> Floats:
        """One of `REGULATED_KEYS` on the target's steps; NaN where its series does not reach."""
        setting = self.setting(column)
        if isinstance(setting, Schedule):
            return _scheduled(setting, target.local_s, target.step_s)
        if not isinstance(setting, Source):
            return np.full(len(target), setting)
        if setting.is_own:
            own = target.columns.get(own_column(setting))
            return np.full(len(target), np.nan) if own is None else setting.scaled(own)
        source = self.series[REGULATED_KEYS[column]]
        if self._by_days(column):
            return setting.scaled(align.by_days(source, source["value"], target))
        match = align.by_calendar if self.by_calendar(column) else align.by_time
        return setting.scaled(match(source, source["value"], target))

    def lay_over(self, home: Series) -> Series:
        """The site with its prices, its ambient temperature and any regulation signal."""
        for key, source in self.scenario.own_sources().items():
            if own_column(source) not in home.columns:
                raise InputError(
                    f"{home.origin}: {key} names the site's own column {source.column!r}, which "
                    'is not read from a log. Name the file too, with file = "NAME.csv".'
                )
        columns = {column: self.values(column, home) for column in self.keys}
        for column, key in self.keys.items():
            if key in self.series:
                other = (
                    f'"days" in {key} to repeat its days'
                    if column == "fr_signal"
                    else f'"calendar" in {key} to use another year\'s'
                )
                mend = (
                    "Give a series that covers it, narrow the run with start and end under "
                    f"[time], or set match = {other}."
                )
                align.require_cover(columns[column], self.series[key], home, mend)
        has_schedule = any(isinstance(self.setting(column), Schedule) for column in SIGNAL_KEYS)
        in_utc = home.offset_s is not None and not home.offset_s.any()
        if has_schedule and in_utc and not self.scenario.time.timezone:
            raise InputError(
                f"{home.origin} is stamped in UTC, but the tariff's schedule is in local time. "
                'Give the zone in the scenario: [time] timezone = "Europe/Berlin".'
            )
        if home.offset_s is None and (zoned := [x for x in self._zoned if self._by_time(x)]):
            home = home.with_note(
                f"{home.name} has no time zone, so its clock is taken to be that of "
                f"tariff.{zoned[0]}.published_timezone. If it is not, set timezone under [time]."
            )
        return without_own_columns(home).with_columns(**columns, **self.clock_shifts(home))

    def lay_over_history(self, history: Series) -> Series:
        """Like `lay_over`, for the time before a run. A series that does not reach it gives NaN."""
        unknown = np.full(len(history), np.nan)
        columns = {
            column: unknown if self._by_days(column) else self.values(column, history)
            for column in self.keys
        }
        return without_own_columns(history).with_columns(**columns, **self.clock_shifts(history))

    @property
    def _zoned(self) -> dict[str, str]:
        """The prices whose market has a zone of its own."""
        zones = {x: getattr(self.setting(x), "published_timezone", None) for x in SHIFT_COLUMNS}
        return {side: zone for side, zone in zones.items() if zone}

    def _by_time(self, column: str) -> bool:
        return not (self.by_calendar(column) or self._by_days(column))

    def clock_shifts(self, target: Series, by_time: bool = False) -> dict[str, Floats]:
        """The `SHIFT_COLUMNS`. Another year's prices bring their own clock, unless `by_time`."""
        shifts: dict[str, Floats] = {}
        for side, zone in self._zoned.items():
            clock = target if by_time or self._by_time(side) else self.series[SIGNAL_KEYS[side]]
            hours = np.zeros(len(clock))
            if clock.offset_s is not None:
                hours = (offsets_in(zone, clock.times_s) - clock.offset_s) / HOUR_S
            if clock is not target:
                match = align.by_days if self._by_days(side) else align.by_calendar
                hours = np.nan_to_num(match(clock, hours, target), nan=hours[0])
            shifts[SHIFT_COLUMNS[side]] = hours
        return shifts

    def publication(
        self, side: str, local_s: Ints, columns: Mapping[str, Floats]
    ) -> Known | Publication:
        """When the buying or the selling prices of these steps become known."""
        setting = self.setting(side)
        if not isinstance(setting, PriceSource) or setting.known != "day-ahead":
            return self.known(side)
        start_s = 60 * minute_of_day(setting.day_starts or "00:00")
        time_s = 60 * minute_of_day(setting.published) if setting.published else USUAL_TIME_S
        shift_s = np.round(HOUR_S * columns.get(SHIFT_COLUMNS[side], 0.0)).astype(np.int64)
        return Publication(local_s + shift_s - start_s, (time_s - start_s - 1) % DAY_S + 1)

    def window(
        self, step_s: int, local_s: Ints, columns: Mapping[str, Floats], start: int = 0
    ) -> Window:
        """What a planner sees of a site's columns, which is all but the regulation signal."""
        unseen = ("fr_signal", *SHIFT_COLUMNS.values())
        return Window(
            step_s,
            local_s,
            buy_known=self.publication("buy", local_s, columns),
            sell_known=self.publication("sell", local_s, columns),
            start=start,
            net_metering=self.scenario.tariff.net_metering,
            **{name: values for name, values in columns.items() if name not in unseen},
        )

    @property
    def notes(self) -> list[str]:
        read = (note for one in self.series.values() for note in one.notes)
        return list(dict.fromkeys([*typed_price_notes(self.scenario), *read]))


def load_conditions(scenario: Scenario) -> Conditions:
    """Read the scenario's series. Only the files' names stay in the settings."""
    series = {key: load_source(key, source, scenario) for key, source in scenario.sources().items()}
    table = scenario.model_dump()
    for key, source in scenario.sources().items():
        section, name = key.split(".")
        table[section][name]["file"] = source.file and Path(source.file.name)
    return Conditions(Scenario.model_validate(table), series)


def _scheduled(schedule: Schedule, local_s: Ints, step_s: int) -> Floats:
    step_s = max(step_s, 60)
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
