"""The cap on imports for one decision, from the peaks that the history shows for this month."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.policies.planning.import_cap import import_cap
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.peak_level import EnergyCost, Month, Store, choose_cap_kw
from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.tariff import Peak
from fqi_battery.series.timeline import DAY_S, Series
from fqi_battery.simulation.peak_charge import PeakRates, peak_measure_kw

RESERVE_RISK = 0.02
"""Energy that is needed for the cap with at least this chance is called the reserve."""
ROUNDING_KW = 1e-3


class CapReason(NamedTuple):
    cap_kw: float | None = None
    month_peak_kw: float | None = None
    reserve_kwh: float | None = None
    text: str | None = None


NO_CAP_REASON = CapReason()


def under_cap(
    lookahead: Lookahead, history: Series, store: Store, peak: Peak | None, warnings: list[str]
) -> tuple[Lookahead, float | None]:
    """Return the lookahead under today's cap or the import limit, and the month's peak so far."""
    if peak is None:
        return replace(lookahead, cap=import_cap(store.plant)), None
    window, step = lookahead.window, int(lookahead.steps[0])
    now_s = int(window.local_s[step])
    peaks_kw = daily_peaks_kw(history, now_s, 60 * peak.interval_minutes, warnings)
    energy = EnergyCost.before(step, window, store.plant, lookahead.costs, peak)
    month = Month.at(now_s, peaks_kw)
    cap_kw = choose_cap_kw(step, window, store, month, PeakRates.of(peak), energy)
    capped = replace(lookahead, cap=import_cap(store.plant, peak, cap_kw))
    return capped, round(float(peak_measure_kw(peaks_kw, peak.highest)), 3)


def daily_peaks_kw(history: Series, now_s: int, interval_s: int, warnings: list[str]) -> Floats:
    """Return the peak of each day of the month, up to the step that starts at `now_s`.

    A peak that is not known counts as 0. To assume a high one would let the battery set it.
    """
    first_s = int(np.datetime64(now_s, "s").astype("M8[M]").astype("M8[s]").astype(np.int64))
    peaks_kw = np.zeros((now_s - first_s) // DAY_S + 1)
    imports_kw = _imports_kw(history)
    if imports_kw is None:
        warnings.append(
            "The history has no grid or battery power, so no peak is taken to be set yet this "
            "month. Add import_kw, or the battery may shave below a peak that is paid for."
        )
        return peaks_kw
    known = (history.local_s >= first_s) & (history.local_s < now_s) & ~np.isnan(imports_kw)
    if known.sum() * history.step_s < 0.95 * (now_s - first_s) - interval_s:
        warnings.append(
            "The history's grid power misses part of this month, which is taken to have set no "
            "peak. Give the readings since the first of the month."
        )
    # The hour that a clock change repeats has two intervals, which real time tells apart.
    shift_s = int(history.local_s[0] - history.times_s[0]) % interval_s
    numbers = (history.times_s[known] + shift_s) // interval_s
    _, firsts, interval = np.unique(numbers, return_index=True, return_inverse=True)
    share = min(history.step_s / interval_s, 1.0)
    means_kw = share * np.bincount(interval, np.maximum(imports_kw[known], 0.0))
    np.maximum.at(peaks_kw, (history.local_s[known][firsts] - first_s) // DAY_S, means_kw)
    return peaks_kw


def _imports_kw(history: Series) -> Floats | None:
    columns = history.columns
    for name in ("import_kw", "grid_kw"):
        if name in columns:
            return columns[name]
    net_kw = history["load_kw"] - history["pv_kw"]
    if "charge_kw" in columns and "discharge_kw" in columns:
        return net_kw + columns["charge_kw"] - columns["discharge_kw"]
    return net_kw - columns["battery_kw"] if "battery_kw" in columns else None


def cap_reason(
    lookahead: Lookahead,
    net_kw: float,
    battery_kw: float,
    soc: float,
    health: float,
    month_peak_kw: float | None,
) -> CapReason:
    if not lookahead.cap.is_set:
        return NO_CAP_REASON
    pack, spacing = lookahead.plant.pack, lookahead.costs.spacing
    cap_kw = pack.rated_kwh * lookahead.cap.c_rate
    reserve = spacing * int(np.count_nonzero(lookahead.risk[0, 0] >= RESERVE_RISK))
    reserve_kwh, cap = round(reserve * health * pack.rated_kwh, 3), f"imports to {cap_kw:.2f} kW"
    text = None
    if net_kw - battery_kw > cap_kw + ROUNDING_KW:
        text = f"The battery cannot hold {cap}."
    elif net_kw > cap_kw:
        text = f"Shaving a peak, to hold {cap}."
    elif battery_kw <= 0 < reserve and soc - pack.min_soc <= reserve:
        verb = "Filling" if battery_kw < 0 else "Holding"
        text = f"{verb} a reserve of up to {reserve_kwh:.1f} kWh, to hold {cap} later."
    elif battery_kw < 0 and net_kw - battery_kw > cap_kw - ROUNDING_KW:
        text = f"Charging is slowed, to hold {cap}."
    return CapReason(cap_kw, month_peak_kw, reserve_kwh, text)
