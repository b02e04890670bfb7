"""Synthetic sites of a scenario's kind, for a run without files."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.align import resample
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series
from fqi_battery.sites.sources import CONVERTING_SCALE, check_range, own_column
from fqi_battery.synthetic import market
from fqi_battery.synthetic.building import make_building
from fqi_battery.synthetic.home import HOURS, make_home
from fqi_battery.synthetic.series import REGULATED_DAYS, as_series, synthetic_signal

MOST_SITES = 2
"""The most buildings or markets to make. A regulated market has short steps, so it gets one."""


def synthetic_sites(scenario: Scenario, seeds: Iterable[int]) -> list[Series]:
    """Each has the columns that the scenario would take from a site's own file."""
    most = None if scenario.site.kind == "home" else 1 if scenario.regulation.signal else MOST_SITES
    return [_site(scenario, seed) for seed in islice(seeds, most)]


def _site(scenario: Scenario, seed: int) -> Series:
    site = _bare_site(scenario, seed)
    for key, source in scenario.own_sources().items():
        own = synthetic_signal(key, seed)
        if key.startswith("tariff."):
            if scenario.site.kind == "market":
                prices = market.make_real_time_prices(HOURS, np.random.default_rng(seed))
                own = as_series(seed, {"value": prices.round(5)}, market.PRICE_STEP_S, None)
            if 0 < source.scale < CONVERTING_SCALE:
                # The scenario expects another unit than per kWh, such as per MWh.
                own = own.with_columns(value=own["value"] / 10 ** round(np.log10(source.scale)))
        check_range(own, key, source)
        own = own.rows(0, len(site) * site.step_s // own.step_s)
        site = site.with_columns(**{own_column(source): resample(own, site.step_s)["value"]})
    return site


def _bare_site(scenario: Scenario, seed: int) -> Series:
    kind, timezone, signal = scenario.site.kind, scenario.time.timezone, scenario.regulation.signal
    if kind != "market":
        rng = np.random.default_rng([seed, 1])
        table = make_home(seed) if kind == "home" else make_building(HOURS, rng)
        return as_series(seed, {name: table[name].to_numpy() for name in table}, HOUR_S, timezone)
    step_s = market.SIGNAL_STEP_S if signal and signal.is_own else market.PRICE_STEP_S
    nothing = np.zeros((REGULATED_DAYS * DAY_S if signal else len(HOURS) * HOUR_S) // step_s)
    return as_series(seed, {"load_kw": nothing, "pv_kw": nothing}, step_s, timezone)
