"""The summary table as text. The page and the terminal each choose their columns from it."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from fqi_battery.evaluation.cycling import BANDS
from fqi_battery.evaluation.intervals import Estimate
from fqi_battery.evaluation.policies import NO_BATTERY, left_out
from fqi_battery.report import wording
from fqi_battery.report.wording import NOTHING, interval, number, percent
from fqi_battery.scenario.settings import Scenario

_MONEY = ("profit", "battery_cost", "energy_profit", "savings", "stored_energy_value")
_PENALTIES = ("regulation_penalty", "soc_band_penalty", "forecast_error_penalty")
_SHARES = ("gain", "self_consumption", "self_sufficiency", *(f"cycling_share_{x}" for x in BANDS))
_AMOUNTS = ("expected_life_years", "curtailed_kwh", "deep_discharge_h_per_day")


def _with_parts_of_bill(summary: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for prefix, bill in (("", "energy_profit"), ("no_battery_", "no_battery_profit")):
        charges = summary[f"{prefix}standing_charge"] + summary[f"{prefix}peak_charge"]
        columns |= {f"{prefix}bill": summary[bill], f"{prefix}kwh_charge": summary[bill] - charges}
    return summary.assign(**columns)


def summary_cells(summary: pd.DataFrame, scenario: Scenario) -> dict[str, dict[str, str]]:
    """The text by policy and column, without the columns that do not apply to this report.

    The first row is the home without a battery.
    """
    summary = summary[~summary["policy"].isin(left_out(scenario))]
    decimals = wording.decimals_for([*summary["profit"], *summary["no_battery_profit"]])
    formats: dict[str, Callable[[float], str]] = {
        **dict.fromkeys((*_MONEY, *_PENALTIES), partial(number, decimals=decimals)),
        "lead": partial(number, decimals=decimals, sign="+"),
        **dict.fromkeys(_SHARES, percent),
        **dict.fromkeys(_AMOUNTS, partial(number, decimals=1)),
        **dict.fromkeys(("missed_share", "depth_of_discharge"), partial(percent, decimals=1)),
        "degradation": partial(percent, decimals=2),
        "cycles_per_year": partial(number, decimals=0),
    }
    if not scenario.regulation.signal:
        del formats["regulation_penalty"]
    if not summary.filter(like="curtailed_kwh").any(axis=None):
        del formats["curtailed_kwh"]
    if not summary["stored_energy_value"].round(decimals).any():
        del formats["stored_energy_value"]
    tariff = scenario.tariff
    if tariff.standing_per_day or tariff.peak:
        summary = _with_parts_of_bill(summary)
        is_set = {"standing_charge": tariff.standing_per_day, "peak_charge": tariff.peak}
        parts = ("kwh_charge", *filter(is_set.get, is_set), "bill")
        formats |= dict.fromkeys(parts, partial(number, decimals=decimals))

    def cells(row: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
        present = (column for column in formats if column in row)
        return {column: formats[column](row.get(prefix + column, math.nan)) for column in present}

    def intervals(row: Mapping[str, Any]) -> dict[str, str]:
        lead, gain = (
            Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])
            for name in ("lead", "gain")
        )
        gains = f"{percent(gain.low)} to {percent(gain.high)}"
        return {
            "lead_interval": interval(lead, decimals),
            "gain_interval": gains if gain.low < gain.high else NOTHING,
        }

    rows = summary.to_dict("records")
    by_policy = {row["policy"]: cells(row) | intervals(row) for row in rows}
    return {NO_BATTERY: cells(rows[0], "no_battery_")} | by_policy
