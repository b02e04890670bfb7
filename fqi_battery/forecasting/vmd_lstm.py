"""Kim and Shin's forecaster: the weekly profile, plus an LSTM's forecast from the rest's modes.

Each origin decomposes its own trailing window. Modes of a whole series would carry its future.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fqi_battery.forecasting.ensemble import clear_sky, latest_seen
from fqi_battery.forecasting.lstm import Lstm, fit_lstm, require_torch
from fqi_battery.forecasting.protocol import Forecast, hours_ahead
from fqi_battery.forecasting.typical_day import TYPICAL_DAYS, usual
from fqi_battery.forecasting.vmd import decompose
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.series.window import HORIZON_HOURS, Window
from fqi_battery.sites.site import Site

WEEK_HOURS = 7 * 24
PROFILE_WEEKS, DECOMPOSED_DAYS = 3, 6
"""Together they stay within `MEMORY_DAYS`."""
FIRST_CENTRES = np.array([0, 1, 2, 4]) / 24
"""In cycles an hour: the level, the day, and two of its harmonics."""
ALPHA = 200.0
WARM_UP_HOURS = 24
ORIGINS, ORIGINS_AT_ONCE = 10_000, 500
SMALLEST_LEVEL_KW = 0.01
REST_GAIN = 3.0
"""The rest is a small share of the level, and a network learns best from inputs near 1."""


class _View(NamedTuple):
    """What some origins know. The forecast is `profile_kw` + `most_kw` × the LSTM's output."""

    sequences: Floats
    profile_kw: Floats
    most_kw: Floats
    """The most that each time of day saw lately, so that no PV is added at night."""
    level_kw: Floats


@dataclass(frozen=True, eq=False)
class VmdLstm:
    load: Lstm
    pv: Lstm

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        def predict(lstm: Lstm, values: Floats) -> Floats:
            if not values.any():
                return np.zeros((len(origins), HORIZON_HOURS))
            parts = [
                view.profile_kw + view.most_kw * lstm(view.sequences)[:, -HORIZON_HOURS:]
                for view in _views(window.hourly(values), origins)
            ]
            return np.maximum(np.concatenate(parts), 0.0)

        return Forecast(predict(self.load, window.load_kw), predict(self.pv, window.pv_kw))


def fit_vmd_lstm(sites: Sequence[Site], seed: int) -> VmdLstm:
    require_torch()
    rng, sites = np.random.default_rng(seed), sites[:ORIGINS]
    loads, pvs = [], []
    for site in sites:
        window = site.window()[0]
        # Targets stay in the first repetition if they can, so that the jump is not learned.
        hours = max(min(site.steps, len(site.series)) // window.per_hour - HORIZON_HOURS, 1)
        origins = rng.choice(hours, min(-(-ORIGINS // len(sites)), hours), replace=False)
        origins += window.start // window.per_hour
        loads.append(_examples(window.hourly(window.load_kw), origins))
        pvs.append(_examples(window.hourly(window.pv_kw), origins))

    def fit(examples: Sequence[tuple[Floats, Floats, Floats]]) -> Lstm:
        sequences, gains, targets = map(np.concatenate, zip(*examples, strict=True))
        return fit_lstm(sequences, gains, targets, seed)

    return VmdLstm(fit(loads), fit(pvs))


def _examples(hourly: Floats, origins: Ints) -> tuple[Floats, Floats, Floats]:
    """Sequences, gains and targets, relative to the level so that sites of any size share them."""
    view = _View(*map(np.concatenate, zip(*_views(hourly, origins), strict=True)))
    rest_kw = hourly[hours_ahead(origins)] - view.profile_kw
    used = view.level_kw[:, 0] > SMALLEST_LEVEL_KW
    level_kw = view.level_kw[used]
    return view.sequences[used], view.most_kw[used] / level_kw, rest_kw[used] / level_kw


def _views(hourly: Floats, origins: Ints) -> Iterator[_View]:
    """The LSTM steps through the last day and the horizon.

    Each step gets the modes of the latest hour seen at its time of day, and what they leave out.
    """
    past = 24 * DECOMPOSED_DAYS
    steps = np.arange(past - WARM_UP_HOURS, past + HORIZON_HOURS)
    seen = np.array([latest_seen(step, past - 1) for step in steps.tolist()])
    lead = np.maximum(steps - past + 1, 0) / HORIZON_HOURS
    most = clear_sky(hourly)
    for some in np.array_split(origins, len(origins) // ORIGINS_AT_ONCE + 1):
        hours = some[:, None] + np.arange(1 - past, HORIZON_HOURS + 1)
        recorded, hours = hours[:, :past] >= 0, np.maximum(hours, 0)
        profile_kw, most_kw = weekly_profile(hourly, some, hours), most[hours[:, seen]]
        level_kw = np.maximum(most_kw.max(axis=1, keepdims=True), SMALLEST_LEVEL_KW)
        profile = profile_kw / level_kw
        rest = REST_GAIN * recorded * (hourly[hours[:, :past]] / level_kw - profile[:, :past])
        modes = decompose(rest, FIRST_CENTRES, ALPHA).modes
        features = (
            *modes[:, :, seen].swapaxes(0, 1),
            (rest - modes.sum(axis=1))[:, seen],
            rest.reshape(-1, DECOMPOSED_DAYS, 24).mean(axis=1)[:, steps % 24],
            profile[:, steps],
            REST_GAIN * (profile[:, steps] - profile[:, seen]),
            most_kw / level_kw,
            lead,
            lead > 0,
        )
        sequences = np.stack(np.broadcast_arrays(*features), axis=-1)
        yield _View(sequences, profile_kw[:, past:], most_kw[:, WARM_UP_HOURS:], level_kw)


@kernel
def weekly_profile(hourly: Floats, origins: Ints, hours: Ints) -> Floats:
    """For each origin's row of hours, the mean of the same hour in the weeks before each.

    In a series' first week, the mean of the same hour on the days before.
    """
    profile = np.zeros(hours.shape)
    for row, origin in enumerate(origins):
        for column, hour in enumerate(hours[row]):
            weeks = min(hour // WEEK_HOURS, PROFILE_WEEKS)
            for week in range(1, weeks + 1):
                profile[row, column] += hourly[hour - week * WEEK_HOURS] / weeks
            if weeks == 0:
                profile[row, column] = usual(hourly, min(origin, hour - 1), hour, TYPICAL_DAYS)
    return profile
