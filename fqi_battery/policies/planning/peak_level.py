"""Choosing today's cap on imports under a peak charge, from the past alone.

Each candidate cap is tried on the rest of the month, with recent days as scenarios. Its score is
the mean peak charge that results, plus what energy cost under that cap in the recent weeks.
"""

import math
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.battery.cell import feasible_range, soc_change
from fqi_battery.policies.planning.backup import backup
from fqi_battery.policies.planning.import_cap import import_cap
from fqi_battery.policies.planning.lookahead import actual_exogenous
from fqi_battery.policies.planning.reserve import shaving_kw
from fqi_battery.policies.planning.stage_cost import StageCost, exogenous_at, move_terms
from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.scenario.tariff import Peak
from fqi_battery.series.timeline import DAY_S
from fqi_battery.series.window import MEMORY_DAYS, Window
from fqi_battery.simulation.peak_charge import TOLERANCE_KW, PeakRates, peak_charge, peak_measure_kw
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.plant import Plant

SCENARIOS, SPREAD = 16, 0.12
"""Each scenario's load drifts to a log-normal factor, with this spread, on the last week's."""
DRIFT_DAYS, FADE_PER_HOUR = 3.0, 0.7
_QUANTILES = [NormalDist().inv_cdf((5 * n % SCENARIOS + 0.5) / SCENARIOS) for n in range(SCENARIOS)]
LADDER = np.array([0.0, 0.02, 0.05, 0.1, 0.18, 0.3, 0.55, 1.0])
"""Caps to try, from the lowest that the battery can hold to the highest that it can use."""
PER_KW_SHARES = np.geomspace(0.03, 1.0, 46)
"""Under a charge per kW, the candidates as shares of the highest cap that can be used."""


class Month(NamedTuple):
    daily_peaks_kw: Floats
    """The peaks of import so far. The last is today's."""
    days_left: int
    """After today."""
    share: float
    """The share of the month's charge that is billed, which is less than 1 after a late start."""

    @classmethod
    def at(cls, local_s: int, daily_peaks_kw: Floats) -> Self:
        day = np.datetime64(int(local_s), "s").astype("M8[D]")
        first, end = (day.astype("M8[M]") + np.arange(2)).astype("M8[D]")
        left, days = int((end - day).astype(int)) - 1, int((end - first).astype(int))
        return cls(daily_peaks_kw, left, min((len(daily_peaks_kw) + left) / days, 1.0))


class Store(NamedTuple):
    plant: Plant
    capacity_kwh: float
    soc: float


class EnergyCost(NamedTuple):
    """What a day's energy and wear cost under each of some caps, planned on the recent weeks."""

    caps_kw: Floats
    per_day: Floats

    @classmethod
    def before(cls, step: int, window: Window, plant: Plant, costs: StageCost, peak: Peak) -> Self:
        past = window.rows(max(step + 1 - MEMORY_DAYS * DAY_S // window.step_s, 0), step + 1)
        exogenous, rated_kwh = actual_exogenous(past, plant), plant.pack.rated_kwh
        caps_kw, per_day = ladder_kw(exogenous, plant, costs.health), []
        for cap_kw in caps_kw:
            slopes = np.zeros((len(exogenous) + 1, len(costs.wear.half_cycle) - 1), np.float32)
            capped = costs._replace(cap=import_cap(plant, peak, cap_kw))
            when_full = back_up_all(capped, exogenous, slopes) + costs.spacing * slopes[0].sum()
            per_day.append(-when_full * rated_kwh / max(len(exogenous) * past.step_s / DAY_S, 7))
        return cls(caps_kw, np.minimum.accumulate(per_day))


def ladder_kw(exogenous: Floats, plant: Plant, health: float) -> Floats:
    """Return rising caps, from the lowest that a full battery holds through these steps."""
    net_kw, pv_kw = plant.pack.rated_kwh * exogenous[:, 0], plant.pack.rated_kwh * exogenous[:, 4]
    lowest, highest = lowest_cap_kw(net_kw, pv_kw, plant, health), _highest_cap_kw(net_kw, plant)
    return lowest + LADDER * max(highest - lowest, TOLERANCE_KW)


def lowest_cap_kw(net_kw: Floats, pv_kw: Floats, plant: Plant, health: float) -> float:
    store = Store(plant, health * plant.pack.rated_kwh, plant.pack.max_soc)
    return _bisect(net_kw, pv_kw, store, max(float(net_kw.max()), 0.0))


def _highest_cap_kw(net_kw: Floats, plant: Plant) -> float:
    charging_kw = plant.grid.charge_from_grid * min(plant.pack.max_charge_kw, plant.pack.rated_kwh)
    return min(max(float(net_kw.max()), 0.0) + charging_kw, plant.grid.import_limit_kw)


def choose_cap_kw(
    step: int, window: Window, store: Store, month: Month, rates: PeakRates, energy: EnergyCost
) -> float:
    """Return the cap for the rest of today. Up to a peak that is already set, imports are free."""
    per_day = DAY_S // window.step_s
    net_kw, pv_kw = _scenarios(step, window, store.plant, month.days_left)
    highest_kw = _highest_cap_kw(net_kw, store.plant)
    if rates.per_kw:
        free_kw = cap_for_level_kw(rates.min_kw, month, rates.highest)
        if len(month.daily_peaks_kw) >= rates.highest:
            free_kw = max(free_kw, np.sort(month.daily_peaks_kw)[-rates.highest])
        caps_kw = np.maximum(highest_kw * PER_KW_SHARES, free_kw)
    else:
        # The last tier has no limit that counts, so a level far above all others stands for it.
        levels_kw = [
            *rates.up_to_kw[:-1],
            2 * max(highest_kw, *month.daily_peaks_kw, *rates.up_to_kw[:-1]),
        ]
        caps_kw = np.array([cap_for_level_kw(one, month, rates.highest) for one in levels_kw])
    caps_kw = np.unique(np.minimum(caps_kw[caps_kw >= 0], store.plant.grid.import_limit_kw))
    best_kw = _best_cap_kw(caps_kw, net_kw, pv_kw, per_day, store, month, rates, energy)
    return max(best_kw, float(month.daily_peaks_kw[-1]))


def cap_for_level_kw(level_kw: float, month: Month, highest: int) -> float:
    """Return the highest cap on all remaining days that keeps the month's peak at this level.

    It is negative if the month is already above the level.
    """
    peaks_kw, open_days = np.sort(month.daily_peaks_kw)[::-1], month.days_left + 1
    count = min(highest, len(peaks_kw) + month.days_left)
    if peaks_kw[:count].sum() > count * (level_kw + TOLERANCE_KW):
        return -1.0
    at_the_cap = range(1, min(count, open_days) + 1)
    return float(min((count * level_kw - peaks_kw[: count - n].sum()) / n for n in at_the_cap))


def _scenarios(step: int, window: Window, plant: Plant, days_left: int) -> tuple[Floats, Floats]:
    """The net load and the PV from this step to the month's end, by scenario and step."""
    per_day = DAY_S // window.step_s
    days = min((step + 1) // per_day, MEMORY_DAYS)
    past = slice(step + 1 - days * per_day if days else 0, step + 1)
    load_kw, pv_kw = window.load_kw[past].astype(float), window.pv_kw[past].astype(float)
    steps = (days_left + 1) * per_day - int(window.local_s[step] % DAY_S) // window.step_s
    factors = np.exp(SPREAD * np.array(_QUANTILES))
    return _replay_days(load_kw, pv_kw, steps, per_day, factors, plant)


@kernel
def _replay_days(
    load_kw: Floats, pv_kw: Floats, steps: int, per_day: int, factors: Floats, plant: Plant
) -> tuple[Floats, Floats]:
    """Each scenario runs through the past from another day on, and starts as the present is."""
    nets, pvs = np.empty((len(factors), steps)), np.empty((len(factors), steps))
    tiny, fade = 1e-9, FADE_PER_HOUR**plant.step_hours
    trend = (load_kw[-7 * per_day :].mean() + tiny) / (load_kw.mean() + tiny)
    for scenario, factor in enumerate(factors):
        first = scenario * (len(load_kw) // per_day) // len(factors) * per_day - 1
        surprise = 0.0
        for ahead in range(steps):
            row = (first + ahead) % len(load_kw)
            drifted = trend * (1 + (factor - 1) * min(ahead / (DRIFT_DAYS * per_day), 1.0))
            net_kw = net_load_kw(drifted * load_kw[row], pv_kw[row], plant)
            surprise = (
                surprise * fade if ahead else net_load_kw(load_kw[-1], pv_kw[-1], plant) - net_kw
            )
            nets[scenario, ahead], pvs[scenario, ahead] = net_kw + surprise, pv_kw[row]
    return nets, pvs


@kernel
def _best_cap_kw(
    caps_kw: Floats,
    net_kw: Floats,
    pv_kw: Floats,
    per_day: int,
    store: Store,
    month: Month,
    rates: PeakRates,
    energy: EnergyCost,
) -> float:
    """A scenario that breaks its cap goes on with the peak that it has then set."""
    today = len(month.daily_peaks_kw) - 1
    peaks_kw, best_kw, least = np.zeros(today + 1 + month.days_left), caps_kw[-1], math.inf
    for first_kw in caps_kw[::-1]:
        total = 0.0
        for scenario in range(len(net_kw)):
            for day in range(today + 1):
                peaks_kw[day] = month.daily_peaks_kw[day]
            cap_kw, soc, start = first_kw, store.soc, 0
            for day in range(today, len(peaks_kw)):
                stop = net_kw.shape[1] - (len(peaks_kw) - 1 - day) * per_day
                allowed_kw = max(cap_kw, peaks_kw[day]) if day == today else cap_kw
                net, pv = net_kw[scenario, start:stop], pv_kw[scenario, start:stop]
                peaks_kw[day], soc = _shave(net, pv, allowed_kw, soc, store)
                cap_kw = peaks_kw[day] if peaks_kw[day] > allowed_kw else cap_kw
                total += _energy_cost(cap_kw, energy) * (stop - start) / per_day
                start = stop
            total += month.share * peak_charge(peak_measure_kw(peaks_kw, rates.highest), rates)
        if total < least:
            best_kw, least = first_kw, total
    return best_kw


@kernel
def _energy_cost(cap_kw: float, energy: EnergyCost) -> float:
    caps_kw, per_day = energy
    for above in range(1, len(caps_kw)):
        if cap_kw < caps_kw[above]:
            part = max(cap_kw - caps_kw[above - 1], 0.0) / (caps_kw[above] - caps_kw[above - 1])
            return per_day[above - 1] + part * (per_day[above] - per_day[above - 1])
    return per_day[-1]


@kernel
def _shave(
    net_kw: Floats, pv_kw: Floats, cap_kw: float, soc: float, store: Store
) -> tuple[float, float]:
    """Return the cap, or the higher peak that the store cannot avert, and the last SoC."""
    plant, capacity = store.plant, store.capacity_kwh
    for step in range(len(net_kw)):
        if soc >= plant.pack.max_soc - 1e-9 and net_kw[step] <= cap_kw:
            continue
        lowest, highest = feasible_range(soc, capacity, plant.step_hours, plant.pack)
        power_kw = min(max(shaving_kw(net_kw[step], pv_kw[step], cap_kw, plant), lowest), highest)
        soc += soc_change(power_kw, capacity, plant.step_hours, plant.pack)
        if net_kw[step] - power_kw > cap_kw + TOLERANCE_KW:
            cap_kw = net_kw[step] - power_kw
    return cap_kw, soc


@kernel
def _bisect(net_kw: Floats, pv_kw: Floats, store: Store, high_kw: float) -> float:
    low_kw = 0.0
    for _ in range(14):
        cap_kw = (low_kw + high_kw) / 2
        if _shave(net_kw, pv_kw, cap_kw, store.soc, store)[0] > cap_kw:
            low_kw = cap_kw
        else:
            high_kw = cap_kw
    return high_kw


@kernel
def back_up_all(costs: StageCost, exogenous: Floats, slopes: Floats) -> float:
    """Fill row t of `slopes` with V before step t, from the last row. Return V when empty."""
    scratch, value = np.empty((3, slopes.shape[1] + 1)), 0.0
    for step in range(len(exogenous) - 1, -1, -1):
        now = exogenous_at(exogenous, step)
        backup(costs, now, slopes[step + 1], slopes[step], scratch)
        value += move_terms(costs, now, 0.0)[0] + scratch[1, 0]
    return value
