"""A small market battery for tests of learning online."""

import numpy as np
import pandas as pd

from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import Series
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.site import build_sites
from fqi_battery.sites.sources import own_column
from tests.homes import NEW_YEAR_2023_S, write_series


def market(known="real-time", **tables):
    """1 kWh and 1 kW, under Kwon and Zhu's wear. `tables` add to its settings."""
    price = {"column": "price", "known": known}
    base = {
        "site": {"kind": "market"},
        "battery": {"capacity_kwh": 1, "max_c_rate": 1},
        "ageing": {"depth_law": "exponential"},
        "tariff": {"buy": price, "sell": price},
        "grid": {"charge_from_grid": True, "export_from_battery": True},
        "time": {"repeat": False},
    }
    return Scenario(**base | {name: base.get(name, {}) | table for name, table in tables.items()})


def write_prices(path, prices, seconds=3600, **columns):
    stamps = pd.date_range("2023-01-01", periods=len(prices), freq=f"{seconds}s")
    return write_series(path, stamps, price=np.asarray(prices), **columns)


def market_site(prices, signal=None, seconds=3600, **settings):
    if signal is not None:
        settings["regulation"] = {"signal": {"column": "fr_signal"}}
    scenario, given = market(**settings), {"price": prices, "fr_signal": signal}
    columns = {own_column(one): given[one.column] for one in scenario.own_sources().values()}
    columns |= dict.fromkeys(("load_kw", "pv_kw"), np.zeros(len(prices)))
    series = Series("market", "market", NEW_YEAR_2023_S, seconds, None, columns)
    return build_sites([series], load_conditions(scenario), 1)[0]
