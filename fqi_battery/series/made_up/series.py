"""Made-up data as `Series`, marked as such."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from fqi_battery.compiled import Floats
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.align import resample
from fqi_battery.series.made_up import HOURS, make_home, market
from fqi_battery.series.made_up.building import make_building
from fqi_battery.series.made_up.signals import make_ambient_c, make_prices
from fqi_battery.series.sources import CONVERTING_SCALE, check_range, own_column
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, offsets_in

REGULATED_DAYS = 14
MOST_SITES = 2
"""Of buildings or markets. A regulated market, with its short steps, is one."""


def made_up_sites(scenario: Scenario, seeds: Iterable[int]) -> list[Series]:
    """Of the scenario's kind, with the columns that it takes from a site's own file."""
    most = None if scenario.site.kind == "home" else 1 if scenario.regulation.signal else MOST_SITES
    return [_made_up_site(scenario, seed) for seed in islice(seeds, most)]


def made_up_home(seed: int, timezone: str | None = None) -> Series:
    return _series(seed, _columns(make_home(seed)), HOUR_S, timezone)


def made_up_signal(key: str, seed: int) -> Series:
    """For a dotted key of the scenario. Buying and selling with one seed share their prices."""
    rng = np.random.default_rng(seed)
    if key == "regulation.signal":
        signal = market.make_signal(REGULATED_DAYS, rng).round(4)
        return _series(seed, {"value": signal}, market.SIGNAL_STEP_S, None)
    make = make_prices if key.startswith("tariff.") else make_ambient_c
    return _series(seed, {"value": make(HOURS, rng).round(5)}, HOUR_S, None)


def _made_up_site(scenario: Scenario, seed: int) -> Series:
    site = _bare_site(scenario, seed)
    for key, source in scenario.own_sources().items():
        own = made_up_signal(key, seed)
        if key.startswith("tariff."):
            if scenario.site.kind == "market":
                prices = market.make_real_time_prices(HOURS, np.random.default_rng(seed))
                own = _series(seed, {"value": prices.round(5)}, market.PRICE_STEP_S, None)
            if 0 < source.scale < CONVERTING_SCALE:
                # The scenario expects another unit than per kWh, such as per MWh.
                own = own.with_columns(value=own["value"] / 10 ** round(np.log10(source.scale)))
        check_range(own, key, source)
        own = own.rows(0, len(site) * site.step_s // own.step_s)
        site = site.with_columns(**{own_column(source): resample(own, site.step_s)["value"]})
    return site


def _bare_site(scenario: Scenario, seed: int) -> Series:
    kind, timezone, signal = scenario.site.kind, scenario.time.timezone, scenario.regulation.signal
    if kind == "home":
        return made_up_home(seed, timezone)
    if kind == "building":
        table = make_building(HOURS, np.random.default_rng([seed, 1]))
        return _series(seed, _columns(table), HOUR_S, timezone)
    step_s = market.SIGNAL_STEP_S if signal and signal.is_own else market.PRICE_STEP_S
    nothing = np.zeros((REGULATED_DAYS * DAY_S if signal else len(HOURS) * HOUR_S) // step_s)
    return _series(seed, {"load_kw": nothing, "pv_kw": nothing}, step_s, timezone)


def _columns(table: pd.DataFrame) -> dict[str, Floats]:
    return {column: np.asarray(table[column], float) for column in table.columns}


def _series(seed: int, columns: Mapping[str, Floats], step_s: int, timezone: str | None) -> Series:
    first = HOURS[0].tz_localize(timezone or "UTC", ambiguous=False, nonexistent="shift_forward")
    name = f"made-up-{seed}"
    series = Series(name, name, int(first.timestamp()), step_s, None, columns, made_up=True)
    return replace(series, offset_s=offsets_in(timezone, series.times_s)) if timezone else series
