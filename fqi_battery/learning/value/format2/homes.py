"""The policy for a home or a building, and the features that its trees take."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fqi_battery.forecasting.ensemble import clear_sky
from fqi_battery.forecasting.protocol import Forecaster, hours_ahead
from fqi_battery.learning.value.features import matrix
from fqi_battery.learning.value.format2.slopes import SlopeModel
from fqi_battery.learning.value.homes import SlopePolicy
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import DAY_S, HOUR_S, weekday

FEATURES, PLANS = 38, 40


@dataclass(frozen=True, eq=False)
class EnsembleCorrection(SlopePolicy):
    model: SlopeModel
    forecaster: Forecaster
    tie_break: ClassVar[float] = 0.0

    def slopes(self, lookahead: Lookahead) -> Floats:
        plans = np.hstack([lookahead.ensemble_slopes, lookahead.plan_slopes])
        return self.model.predict(matrix(_features(lookahead)), plans)


def _features(lookahead: Lookahead) -> dict[str, Floats]:
    """Named columns, with a row for each of the outlook's steps."""
    window, steps = lookahead.window, lookahead.steps
    net, buy, sell, temp_factor, pv = lookahead.exogenous.T
    by_origin = _recent_past(lookahead) | _expected(lookahead)
    plan, hedged = lookahead.plan_slopes, lookahead.ensemble_slopes
    return {
        "net": net,
        "pv": pv,
        "buy": buy,
        "sell": sell,
        "warmth": temp_factor,
        "hour": window.local_s[steps] % DAY_S / HOUR_S,
        "weekday": weekday(window.local_s[steps]).astype(float),
        **{name: values[lookahead.origin_of_step] for name, values in by_origin.items()},
        **{f"plan_{knot}": plan[:, knot] for knot in range(1, plan.shape[1], 4)},
        **{f"hedged_{knot}": hedged[:, knot] for knot in range(0, hedged.shape[1], 3)},
    }


def _recent_past(lookahead: Lookahead) -> dict[str, Floats]:
    window, origins, rated_kwh = lookahead.window, lookahead.origins, lookahead.plant.pack.rated_kwh
    load, pv = (window.hourly(values) / rated_kwh for values in (window.load_kw, window.pv_kw))
    clear = clear_sky(pv)

    def mean(values: Floats, hours: int) -> Floats:
        padded = np.concatenate([np.zeros(hours - 1), values])
        return sliding_window_view(padded, hours)[origins].sum(1) / np.minimum(origins + 1, hours)

    def ratio(above: Floats, below: Floats) -> Floats:
        return (above + 1e-3) / (below + 1e-3)

    week = mean(load, 168)
    day_before = np.maximum(hours_ahead(origins)[:, :8] - 24, 0)
    return {
        **{f"surplus_{h}h": mean(np.maximum(pv - load, 0), h) for h in (3, 72)},
        **{f"deficit_{h}h": mean(np.maximum(load - pv, 0), h) for h in (3, 72)},
        **{f"clearness_{h}h": ratio(mean(pv, h), mean(clear, h)) for h in (1, 8)},
        **{f"load_level_{h}h": ratio(mean(load, h), week) for h in (3, 24)},
        "clear_sky_next_8h": clear[np.minimum(day_before, origins[:, None])].sum(1),
    }


def _expected(lookahead: Lookahead) -> dict[str, Floats]:
    net, buy, sell, *_ = np.moveaxis(lookahead.expected, -1, 0)
    columns = {}
    for hours in (3, 12, 24):
        columns[f"surplus_next_{hours}h"] = np.maximum(-net[:, :hours], 0).sum(1)
        columns[f"deficit_next_{hours}h"] = np.maximum(net[:, :hours], 0).sum(1)
    for hours in (6, 24):
        columns[f"lowest_sell_next_{hours}h"] = sell[:, :hours].min(1)
        columns[f"highest_buy_next_{hours}h"] = buy[:, :hours].max(1)
    return columns
