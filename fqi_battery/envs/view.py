"""The part of the observation that no action changes, worked out once for a site."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.envs.design import COMPARED_HOURS, Design, Scale, series_of
from fqi_battery.forecasting.prices import price_forecast
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.surprise import surprises_kw
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.scenario.learning import Cycle
from fqi_battery.series.timeline import DAY_S, YEAR_S, month, second_of_year, weekday
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.site import Site


class View(NamedTuple):
    series: Floats
    """A frame's scaled series, for each row of the site's history and then of its series."""
    clock: Floats
    """The time features, for each row of the site's series."""
    ahead: Floats
    """The scaled forecasts, with a row for each forecast origin."""
    origin_of_step: Ints
    """Each step's row of `ahead`; empty without forecasts."""
    surprise: Floats
    """Each step's scaled forecast error. It is empty if the learner does not see it."""
    frames: int
    stride: int
    """Steps from one frame to the next."""
    turning_points: bool
    actions: int
    """The number of discrete actions, or 0 if the action is continuous."""
    relative_actions: bool


def view_of(site: Site, design: Design, forecaster: Forecaster) -> View:
    settings, rows, local_s = design.environment, len(site.series), site.series.local_s
    angles = ((2 * np.pi * _phase(cycle, local_s)).astype(np.float32) for cycle in settings.cycles)
    ahead, origin_of_step = _forecasts(site, design, forecaster)
    surprise: Floats = np.empty(0, np.float32)
    if design.sees_surprise:
        spread_kw = dict(design.scales)["net_load"].spread * site.plant.pack.rated_kwh
        surprise = Scale(centre=0.0, spread=spread_kw / 4)(surprises_kw(site, forecaster))
    whole = replace(site, series=site.series_with_history(), history=None)
    scaled = [scale(series_of(whole, name)) for name, scale in design.scales]
    return View(
        series=_table(scaled, len(whole.series)),
        clock=_table([wave(angle) for angle in angles for wave in (np.sin, np.cos)], rows),
        ahead=ahead,
        origin_of_step=origin_of_step,
        surprise=surprise,
        frames=settings.stack,
        stride=max(round(design.step_s / site.series.step_s), 1),
        turning_points=settings.turning_points,
        actions=0 if design.continuous else settings.actions,
        relative_actions=bool(settings.relative_actions),
    )


def _phase(cycle: Cycle, local_s: Ints) -> Floats:
    """Return the phase of the hour in its day, the weekday in its week, or else in the year."""
    if cycle == "hour":
        return local_s % DAY_S / DAY_S
    if cycle == "weekday":
        return weekday(local_s) / 7
    days, day_of_row = np.unique(local_s // DAY_S, return_inverse=True)
    if cycle == "week":
        week_s = 7 * DAY_S
        return (second_of_year(days * DAY_S) // week_s * week_s / YEAR_S)[day_of_row]
    return ((month(days * DAY_S) - 1) / 12)[day_of_row]


def _forecasts(site: Site, design: Design, forecaster: Forecaster) -> tuple[Floats, Ints]:
    if not (design.foreseen or design.compared):
        return _table([], 1), np.empty(0, np.int64)
    window, rows = site.window()
    origins, origin_of_step = np.unique(
        window.hour_of(np.arange(window.start, window.stop)), return_inverse=True
    )
    expected = {
        "buy": price_forecast(window, window.buy, window.buy_known, origins),
        "sell": price_forecast(window, window.sell, window.sell_known, origins),
    }
    if "net_load" in design.foreseen:
        load_kw, pv_kw = forecaster.forecast(window, origins)
        rated_kwh = site.plant.pack.rated_kwh
        expected["net_load"] = net_load_kw(load_kw, pv_kw, site.plant) / rated_kwh
        expected["pv"] = pv_kw / rated_kwh
    scales, hours = dict(design.scales), design.environment.forecast_hours
    columns = [scales[name](expected[name][:, :hours]) for name in design.foreseen]
    for side in design.compared:
        now = window.hourly(getattr(window, side))[origins]
        columns += _comparisons(expected[side] - now[:, None], scales[side].spread)
    return _table(columns, len(origins)), origin_of_step[rows - window.start]


def _comparisons(rises: Floats, spread: float) -> list[Floats]:
    """For each span of coming hours: how many are dearer than now, and the highest rise."""
    count, rise = Scale(centre=0.0, spread=2.0), Scale(centre=0.0, spread=spread / 2)
    spans = (rises[:, :hours] for hours in COMPARED_HOURS)
    return [one for span in spans for one in (count((span > 0).sum(1)), rise(span.max(1)))]


def _table(columns: list[Floats], rows: int) -> Floats:
    return np.ascontiguousarray(np.column_stack([np.empty((rows, 0), np.float32), *columns]))
