"""The reserve: the stored energy that may be needed to keep imports under a cap.

A store that refills slowly under a tight cap must look further ahead than any forecast. Recent
days stand in for that future, each scaled up and down to allow for a load that has not been seen.
"""

import numpy as np

from fqi_battery.battery.cell import soc_change
from fqi_battery.policies.planning.backup import backup
from fqi_battery.policies.planning.import_cap import excess_price, power_at_cap
from fqi_battery.policies.planning.stage_cost import StageCost, exogenous_at
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.series.window import Window
from fqi_battery.simulation.meter import usable_range
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.plant import Plant

DAYS, HOURS_AT_RISK = 14, 24.0
SCALES = 1.12 ** np.arange(-3, 9)
"""The factors on a past day's load."""
SPREAD, FREEDOM, PERSISTENCE = 0.12, 3, 0.6
"""A factor's logarithm has Student's t distribution, with this scale and these degrees of freedom.
It is centred on this power of today's load over that day's."""


def shortfall_risk(costs: StageCost, window: Window, origins: Ints, rated_kwh: float) -> Floats:
    """The chance that a kWh is needed for the cap, by origin, hour of the day ahead and span."""
    load, pv = (np.nan_to_num(one) / rated_kwh for one in (window.load_kw, window.pv_kw))
    per_span = window.per_hour / costs.spacing
    drains = [per_span * window.hourly(_drains(costs, scale * load, pv)) for scale in SCALES]
    hourly = window.hourly(load)
    daily = np.convolve(hourly, np.ones(24))[: len(hourly)] / np.arange(1, len(hourly) + 1).clip(
        1, 24
    )
    spans = len(costs.wear.half_cycle) - 1
    return _risk(
        np.array(drains), _weights(np.log(np.maximum(daily, 1e-9)), origins), origins, spans
    )


def _weights(levels: Floats, origins: Ints) -> Floats:
    """The chance of each scale, by origin and day before it. `levels` are logarithms of load."""
    then = np.maximum(origins[:, None] - 24 * np.arange(1, DAYS + 1), 0)
    centres = (PERSISTENCE * (levels[origins, None] - levels[then])).astype(np.float32)
    distances = (np.log(SCALES, dtype=np.float32) - centres[..., None]) / SPREAD
    density = (1 + distances**2 / FREEDOM) ** (-(FREEDOM + 1) / 2)
    return density / density.sum(axis=2, keepdims=True)


@kernel
def shaving_kw(net_kw: float, pv_kw: float, cap_kw: float, plant: Plant) -> float:
    """Return the power that shaves the load down to the cap, or else refills as fast as it may."""
    low, high = usable_range(net_kw, pv_kw, 0.0, plant.pack, plant.grid)
    return min(max(power_at_cap(net_kw, cap_kw, plant.pack.inverter), low), high)


@kernel
def _drains(costs: StageCost, load: Floats, pv: Floats) -> Floats:
    """Return the SoC that shaving takes in each step. It is negative where the store refills."""
    unit, drains = costs.unit, np.empty(len(load))
    for step in range(len(load)):
        net = net_load_kw(load[step], pv[step], unit)
        c_rate = shaving_kw(net, pv[step], costs.cap.c_rate, unit)
        drains[step] = -soc_change(c_rate, costs.health, unit.step_hours, unit.pack)
    return drains


@kernel
def _risk(drains: Floats, weights: Floats, origins: Ints, spans: int) -> Floats:
    """`drains` are in spans between knots, by scale and hour."""
    risk = np.zeros((len(origins), 24, spans), np.float32)
    needs, seen = np.zeros(drains.shape), 0
    for row, origin in enumerate(origins):
        # What was needed after an hour depends on later ones, so each new hour revises the past.
        for scale in range(len(SCALES)):
            for hour in range(origin - 1, -1, -1):
                need = min(max(needs[scale, hour + 1] + drains[scale, hour + 1], 0.0), spans)
                if hour < seen and need == needs[scale, hour]:
                    break
                needs[scale, hour] = need
        seen, days = origin, min(origin // 24, DAYS)
        for day in range(1, days + 1):
            then = origin - 24 * day
            for scale in range(len(SCALES)):
                weight = weights[row, day - 1, scale] / days
                for ahead in range(24):
                    need = needs[scale, then + ahead]
                    if need > 0.0:
                        span = min(int(need), spans - 1)
                        risk[row, ahead, span] += weight * (need - span)
                        if span:
                            risk[row, ahead, span - 1] += weight * (1 - need + span)
        for ahead in range(24):
            for span in range(spans - 2, -1, -1):
                risk[row, ahead, span] += risk[row, ahead, span + 1]
    return risk


@kernel
def plan_with_reserve(costs: StageCost, expected: Floats, risk: Floats) -> Floats:
    """Return W's slopes at each origin and an hour after it, as a plan without a cap does.

    A kWh is worth at least the excess that it is expected to avert. It also earns that much for
    every `HOURS_AT_RISK` that it is kept, so the plan spends little time with a low store.
    """
    origins, hours, _ = expected.shape
    spans, efficiency = risk.shape[2], costs.unit.pack.discharge_efficiency
    hour_ends, scratch = np.empty((origins, 2, spans), np.float32), np.empty((3, spans + 1))
    slopes = np.zeros(spans, np.float32)
    for origin in range(origins):
        slopes.fill(0.0)
        for hour in range(hours, -1, -1):
            now = exogenous_at(expected[origin], min(hour, hours - 1))
            if hour < hours:
                backup(costs, now, slopes, slopes, scratch)
            averted = costs.health * efficiency * excess_price(costs.cap, now.buy)
            for span in range(spans):
                chance = risk[origin, hour % 24, span]
                if chance > 0.0:
                    kept = slopes[span] + chance * averted / HOURS_AT_RISK
                    slopes[span] = max(kept, chance * averted)
                if hour < 2:
                    hour_ends[origin, hour, span] = slopes[span]
    return hour_ends
