"""Playing a run under a peak charge: choose the day's cap, and act on W under that cap."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from fqi_battery.policies.planning.greedy import act_greedily
from fqi_battery.policies.planning.import_cap import Cap, import_cap
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.peak_level import EnergyCost, Month, Store, choose_cap_kw
from fqi_battery.policies.planning.selling_pv import Sale, act_selling_pv
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import DAY_S
from fqi_battery.series.window import AHEAD_HOURS
from fqi_battery.simulation.bill import MOST_DAYS, Terms
from fqi_battery.simulation.episode import Episode
from fqi_battery.simulation.step import capacity_kwh
from fqi_battery.sites.site import Site

BLOCK_DAYS = 4
"""W is planned for this many days at once, as the cap seldom changes."""
RUNG = 1.1
"""Under a charge per kW, W is planned for the nearest power of this. Acting uses the exact cap."""
SHORT_HOURS = 4.0
"""The cap is chosen anew once the store would not last this long at the present excess."""


class Part(NamedTuple):
    block: int
    cap: Cap


class PeakPlanner:
    def __init__(self, site: Site, whole: Lookahead, rows: Ints) -> None:
        peak = site.conditions.scenario.tariff.peak
        assert peak is not None
        self._site, self._peak, self._terms = site, peak, Terms.of(site)
        self.whole, self._rows = whole, rows
        self._block_steps = BLOCK_DAYS * DAY_S // site.series.step_s
        self._energy_cost = cache(self._energy_cost_before)
        self._sale = cache(lambda part: Sale.of(self.lookahead(part)))

    def lookahead(self, part: Part) -> Lookahead:
        whole, window = self.whole, self.whole.window
        steps = whole.steps[part.block * self._block_steps :][: self._block_steps]
        first = max(steps[0] - MOST_DAYS * DAY_S // window.step_s, 0)
        seen = window.rows(first, steps[-1] + 1 + AHEAD_HOURS * window.per_hour)
        return replace(whole, window=seen, steps=steps - first, wear=whole.costs.wear, cap=part.cap)

    def play(self, episode: Episode, slopes_of: Callable[[Part], Floats]) -> Floats:
        """Return the slopes of W that each step acted on."""
        slopes_of, whole, rows = cache(slopes_of), self.whole, self._rows
        dates, blocks = self._terms.dates[self._site.rows()], rows // self._block_steps
        ends = np.flatnonzero(np.append(dates["begins_day"][1:] | (np.diff(blocks) != 0), True)) + 1
        used = np.empty((len(rows), len(whole.costs.wear.half_cycle) - 1), np.float32)
        step, day_start, earlier_kw = 0, 0, list[float]()
        while step < len(rows):
            today = slice(day_start, step)
            peak_kw = day_peak_kw(episode.outcomes[today], dates[today], self._terms.interval_share)
            if step and dates["begins_day"][step]:
                earlier_kw = [] if dates["begins_month"][step] else [*earlier_kw, peak_kw]
                day_start, peak_kw = step, 0.0
            cap_kw = self._cap_kw(episode, step, np.array([*earlier_kw, peak_kw]))
            block, end = int(blocks[step]), ends[np.searchsorted(ends, step, "right")]
            part = Part(block, self._planned_cap(cap_kw))
            slopes = slopes_of(part)
            cap = import_cap(self._site.plant, self._peak, cap_kw)
            costs, first = whole.costs._replace(cap=cap.firm()), block * self._block_steps
            for stop in self._checks(step, end, cap):
                within, exogenous = rows[step:stop] - first, whole.exogenous[first:]
                if whole.plant.grid.export_only_pv:
                    free, gains = self._sale(part)
                    sale = Sale(free._replace(cap=costs.cap), gains)
                    act_selling_pv(episode, costs, exogenous, slopes, sale, within)
                else:
                    act_greedily(episode, costs, exogenous, slopes, within)
                used[step:stop], step = slopes[within], stop
                if stop < end and self._runs_short(episode, step, cap):
                    break
        return used

    def _checks(self, step: int, end: int, cap: Cap) -> list[int]:
        """The later steps whose load is above the cap, and the end."""
        above = self.whole.exogenous[self._rows[step + 1 : end], 0] > cap.c_rate
        return [*(step + 1 + np.flatnonzero(above)), end]

    def _runs_short(self, episode: Episode, step: int, cap: Cap) -> bool:
        unit, state = self.whole.costs.unit, episode.battery[0]
        excess = self.whole.exogenous[self._rows[step], 0] - cap.c_rate
        stored = (state["soc"] - unit.pack.min_soc) * (1 - state["degradation"])
        return bool(stored < SHORT_HOURS * excess or excess > unit.pack.max_discharge_kw)

    def _cap_kw(self, episode: Episode, step: int, daily_peaks_kw: Floats) -> float:
        window, plant, state = self.whole.window, self._site.plant, episode.battery[0]
        at = int(self.whole.steps[self._rows[step]])
        store = Store(plant, capacity_kwh(state["degradation"], plant), float(state["soc"]))
        month = Month.at(window.local_s[at], daily_peaks_kw)
        energy = self._energy_cost(int(self._rows[step] // self._block_steps))
        return choose_cap_kw(at, window, store, month, self._terms.rates, energy)

    def _energy_cost_before(self, block: int) -> EnergyCost:
        whole = self.whole
        step = int(whole.steps[block * self._block_steps])
        return EnergyCost.before(step, whole.window, whole.plant, whole.costs, self._peak)

    def _planned_cap(self, cap_kw: float) -> Cap:
        plant, cap_kw = self._site.plant, round(cap_kw, 4)
        exact = (0.0, plant.grid.import_limit_kw, *self._terms.rates.up_to_kw)
        if cap_kw not in exact:
            cap_kw = RUNG ** round(math.log(cap_kw, RUNG))
        return import_cap(plant, self._peak, cap_kw)


def day_peak_kw(outcomes: Records, dates: Records, interval_share: float) -> float:
    """Return the highest mean import over an interval of these steps, which are of one day."""
    imports_kw = np.maximum(outcomes["grid_kw"] + outcomes["unserved_kw"], 0.0)
    by_interval = np.bincount(np.cumsum(dates["begins_interval"]), imports_kw, minlength=1)
    return float(by_interval.max() * interval_share)
