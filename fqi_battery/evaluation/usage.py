"""Usage statistics: at which SoC a policy keeps its battery, and what it does there."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.simulation.episode import before_each_step
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.site import Site

SOC_BINS = 21
"""Centred on 0, 5, … 100%, where rules and plans come to rest."""
RATE_BINS = 21
"""Odd, so that one is centred on rest."""


class Usage(NamedTuple):
    """Sums over steps. The first axis is the SoC."""

    by_depth: Floats
    """Steps, by how far the SoC has moved since it last turned."""
    by_action: Floats
    """Steps, by the battery's C-rate."""
    by_driver: Floats
    """Steps, by the input that `Scales.driver` names."""
    action_by_driver: Floats
    """The battery's C-rate in those steps."""

    def plus(self, other: "Usage") -> "Usage":
        return Usage(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Scales(NamedTuple):
    """The range of the histograms' axes. The rare steps beyond it count in the outer bins."""

    c_rate: float
    driver: Literal["c_rate", "price", "signal"]
    """The input that a battery here mainly responds to. `c_rate` is the net load's."""
    driver_span: tuple[float, float]


def common_scales(sites: Sequence[Site]) -> Scales:
    scenario, reach = sites[0].conditions.scenario, _widest_c_rate(sites)
    if scenario.regulation.signal:
        return Scales(reach, "signal", (-1.0, 1.0))
    if scenario.site.kind == "home":
        return Scales(reach, "c_rate", (-reach, reach))
    if scenario.site.kind == "building":
        # A building's load may dwarf its battery's power.
        packs = [site.plant.pack for site in sites]
        limit = max(max(p.max_charge_kw, p.max_discharge_kw) / p.rated_kwh for p in packs)
        return Scales(min(reach, limit), "c_rate", (-reach, reach))
    ends = np.array([np.quantile(site.series["sell"], [0.01, 0.99]) for site in sites])
    low, high = float(ends.min()), float(ends.max())
    return Scales(reach, "price", (low, high if high > low else low + 0.01))


def _widest_c_rate(sites: Sequence[Site]) -> float:
    rates = [0.01]
    for site in sites:
        pack, grid = site.plant.pack, site.plant.grid
        rates.append(float(np.quantile(np.abs(_net_c_rate(site)), 0.995)))
        if grid.charge_from_grid:
            rates.append(min(pack.max_charge_kw / pack.rated_kwh, 1 / site.plant.step_hours))
        if grid.export_from_battery:
            rates.append(min(pack.max_discharge_kw / pack.rated_kwh, 1 / site.plant.step_hours))
    return max(rates)


def usage_of_run(site: Site, outcomes: Records, scales: Scales) -> Usage:
    soc = _bins(before_each_step(site, outcomes, "soc"), 0.0, 1.0, SOC_BINS)
    depth = _bins(before_each_step(site, outcomes, "dod"), 0.0, 1.0, SOC_BINS)
    c_rate = outcomes["battery_kw"] / site.plant.pack.rated_kwh
    action = _bins(c_rate, -scales.c_rate, scales.c_rate, RATE_BINS)
    driver = _bins(_driver(site, scales), *scales.driver_span, RATE_BINS)[site.rows()]

    def by_soc(other: Ints, size: int, weights: Floats | None = None) -> Floats:
        sums = np.bincount(soc * size + other, weights, SOC_BINS * size)
        return sums.reshape(SOC_BINS, size).astype(float)

    return Usage(
        by_depth=by_soc(depth, SOC_BINS),
        by_action=by_soc(action, RATE_BINS),
        by_driver=by_soc(driver, RATE_BINS),
        action_by_driver=by_soc(driver, RATE_BINS, c_rate),
    )


def _driver(site: Site, scales: Scales) -> Floats:
    if scales.driver == "c_rate":
        return _net_c_rate(site)
    return site.series["sell" if scales.driver == "price" else "fr_signal"]


def _net_c_rate(site: Site) -> Floats:
    inputs = site.inputs.view(np.recarray)
    net_kw = net_load_kw(inputs.load_kw, inputs.pv_kw, site.plant)
    return np.asarray(net_kw) / site.plant.pack.rated_kwh


def _bins(values: Floats, low: float, high: float, count: int) -> Ints:
    """The nearest of `count` even points from `low` to `high`."""
    positions = np.rint((values - low) / (high - low) * (count - 1))
    return np.clip(positions, 0, count - 1).astype(np.int64)
