"""A site: a battery and the series around it, ready to run for so many steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, get_args

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.limits import RUN_STEPS
from fqi_battery.scenario.settings import StepMinutes, StepSeconds, Time
from fqi_battery.scenario.tariff import Peak
from fqi_battery.series.align import resample
from fqi_battery.series.forecasts import FORECAST_VALUES, with_lead
from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S, Series, between_dates, joined
from fqi_battery.series.window import AHEAD_HOURS, MEMORY_DAYS, Window
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.history import filled_backwards, history_before
from fqi_battery.sites.plant import Plant, build_plant, rated_capacity_kwh

NEARLY_A_YEAR_S = 350 * DAY_S
_MINUTE_STEPS_S = [60 * minutes for minutes in get_args(StepMinutes)]
INPUTS = np.dtype(
    [(name, "f8") for name in ("load_kw", "pv_kw", "buy", "sell", "ambient_c", "fr_signal")]
)
"""The exogenous inputs of one step."""


def as_inputs(columns: Mapping[str, Floats]) -> Records:
    """Make a record of each step, as kernels take it. Only a regulated site has `fr_signal`."""
    inputs = np.zeros(len(columns["load_kw"]), INPUTS)
    for name in INPUTS.names or ():
        if name != "fr_signal" or name in columns:
            inputs[name] = columns[name]
    return inputs


class Repetition(NamedTuple):
    """A real battery's power in each step of a site's series, and its SoC at each step's end."""

    battery_kw: Floats
    soc: Floats


class Recording(NamedTuple):
    first: Repetition
    later: Repetition
    """Every later repetition, which starts at the SoC that the one before ends with."""


@dataclass(frozen=True, eq=False)
class Site:
    series: Series
    """The home with its prices and ambient temperature. Step t is row t modulo its length."""
    conditions: Conditions
    plant: Plant
    steps: int
    recording: Recording | None = None
    """What a real battery did here, if the site comes from a log."""
    history: Series | None = None
    """The readings just before `series`, with the same columns. An unknown price is NaN."""

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def synthetic(self) -> bool:
        return any(one.synthetic for one in (self.series, *self.conditions.series.values()))

    @property
    def years(self) -> float:
        return self.steps * self.series.step_s / YEAR_S

    @cached_property
    def inputs(self) -> Records:
        return as_inputs(self.series.columns)

    def rows(self) -> Ints:
        """Return the row of `series` for each step."""
        return np.arange(self.steps) % len(self.series)

    def excerpt(self, start: int, stop: int) -> Self:
        """Return a site that plays these rows of `series` once, with earlier ones as history."""
        series = self.series.rows(start, stop)
        history = history_before(joined(self.history, self.series), series.start_s)
        return replace(self, series=series, steps=len(series), recording=None, history=history)

    def series_with_history(self) -> Series:
        """Join the two. An unknown price takes the next known one, at latest the run's first."""
        if self.history is None:
            return self.series
        whole = joined(self.history, self.series)
        return whole.with_columns(
            **{name: filled_backwards(whole[name]) for name in self.conditions.keys}
        )

    def window(self) -> tuple[Window, Ints]:
        """Return a window that holds every distinct decision, and its step for each of the run's.

        Forecasts look back only so far. After that, every repetition of the series looks alike.
        The site's history comes first, so the run begins at the window's `start`.
        """
        series, period = self.series, len(self.series)
        per_hour = HOUR_S // series.step_s
        settled = (MEMORY_DAYS + 1) * 24 * per_hour
        steps = np.arange(self.steps)
        steps[settled:] = settled + steps[: max(self.steps - settled, 0)] % period
        rows = np.arange(steps.max() + 1 + AHEAD_HOURS * per_hour) % period
        whole = self.series_with_history()
        start = len(whole) - period
        rows = np.concatenate([np.arange(start), start + rows])
        columns = {name: values[rows] for name, values in whole.columns.items()}
        window = self.conditions.window(series.step_s, whole.local_s[rows], columns, start)
        return window, start + steps


def build_sites(
    homes: Sequence[Series],
    conditions: Conditions,
    years: float,
    capacities_kwh: Sequence[float] = (),
) -> list[Site]:
    """Build sites on one common step: the scenario's, or else one that their series allow.

    Without `capacities_kwh`, the scenario sizes the batteries.
    """
    step_s = common_step_s(homes, conditions)
    sizes = capacities_kwh or [_rated_kwh(home, conditions) for home in homes]
    return [
        _build_site(home, conditions, years, step_s, rated_kwh)
        for home, rated_kwh in zip(homes, sizes, strict=True)
    ]


def _rated_kwh(home: Series, conditions: Conditions) -> float:
    """A file's history does not size the battery. A synthetic home is sized by its whole year."""
    scenario = conditions.scenario
    chosen = home if home.synthetic else between_dates(home, scenario.time.start, None)
    return rated_capacity_kwh(scenario, chosen or home)


def common_step_s(homes: Sequence[Series], conditions: Conditions) -> int:
    """Unless the scenario sets a step, take the sites' coarsest, or a signal's finer one."""
    scenario, time = conditions.scenario, conditions.scenario.time
    if chosen_s := time.step_seconds or 60 * (time.step_minutes or 0):
        return chosen_s
    step_s = max(map(simulation_step_s, homes))
    if scenario.site.kind != "market":
        return step_s
    signal = conditions.series.get("regulation.signal")
    given_s = min(max(home.step_s for home in homes), signal.step_s if signal else HOUR_S)
    return max(step for step in (*get_args(StepSeconds), *_MINUTE_STEPS_S) if step <= given_s)


def simulation_step_s(home: Series) -> int:
    """Return the longest of `step_minutes` that is no longer than the home's own."""
    if home.step_s > HOUR_S:
        raise InputError(
            f"{home.origin} has a reading every {home.step_s / HOUR_S:g} hours, which is too "
            "coarse for a battery. Give readings of an hour or less."
        )
    fitting = (step for step in _MINUTE_STEPS_S if step <= home.step_s)
    return max(fitting, default=_MINUTE_STEPS_S[0])


def _build_site(
    home: Series, conditions: Conditions, years: float, step_s: int, rated_kwh: float
) -> Site:
    scenario = conditions.scenario
    simulation_step_s(home)
    if scenario.forecast.method == "columns" and not home.columns.keys() & FORECAST_VALUES:
        raise InputError(
            f'{home.origin}: forecast.method is "columns", but the file has neither '
            f"{' nor '.join(FORECAST_VALUES)}. Add one, or choose another method."
        )
    _check_peak_interval(scenario.tariff.peak, step_s)
    plant = build_plant(scenario, rated_kwh, step_s)
    whole = with_lead(resample(home, step_s))
    series = _select_dates(whole, scenario.time, home)
    steps = len(series)
    if scenario.time.repeat:
        steps = max(round(years * YEAR_S / step_s), 1)
        if steps > RUN_STEPS:
            raise InputError(
                f"years: {years:g} years in steps of {step_s} s are more than {RUN_STEPS:,} steps. "
                "Give fewer years, or set a longer step under [time]."
            )
        series = _trim_for_repeating(series)
        if len(series) * step_s < NEARLY_A_YEAR_S and len(series) < steps:
            series = series.with_note(
                f"{home.name} has {len(series) * step_s // DAY_S} days of data, which are "
                "repeated. The missing seasons would change the result, perhaps by a lot."
            )
    if (peak := scenario.tariff.peak) and 60 * peak.interval_minutes < max(step_s, home.step_s):
        series = series.with_note(
            f"The steps are longer than the {peak.interval_minutes} minutes of "
            "tariff.peak.interval_minutes, so the real peaks and their charge are higher."
        )
    series, history = conditions.lay_over(series), history_before(whole, series.start_s)
    history = history and conditions.lay_over_history(history)
    return Site(series, conditions, plant, steps, history=history)


def _check_peak_interval(peak: Peak | None, step_s: int) -> None:
    if peak and step_s < 60 * peak.interval_minutes and 60 * peak.interval_minutes % step_s:
        raise InputError(
            f"tariff.peak.interval_minutes is {peak.interval_minutes}, which steps of "
            f"{step_s // 60} minutes do not fill. Set step_minutes = {peak.interval_minutes} "
            "under [time]."
        )


def _select_dates(series: Series, time: Time, home: Series) -> Series:
    series = between_dates(series, time.start, time.end)
    if len(series) * series.step_s < DAY_S:
        chosen = " between time.start and time.end" if time.start or time.end else ""
        mend = (
            "Give the files that these dates are meant for, or change the dates."
            if home.synthetic
            else "Give a day at the least, and a year if you can."
        )
        raise InputError(
            f"{home.origin} runs from {home.span()}, and has less than a day{chosen}. {mend}"
        )
    return series


def _trim_for_repeating(series: Series) -> Series:
    """Keep whole calendar years, so that no season counts twice, or whole days if under a year."""
    start = np.datetime64(int(series.local_s[0]), "s").astype("M8[D]")
    month = start.astype("M8[M]")
    anniversaries = (month + 12 * np.arange(1, 200)).astype("M8[D]") + (start - month)
    year_ends = (anniversaries - start).astype(np.int64)
    days = len(series) * series.step_s // DAY_S
    days = int(max(year_ends[year_ends <= days], default=days))
    return series.rows(0, days * DAY_S // series.step_s)
