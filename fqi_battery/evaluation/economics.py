"""The economics of the battery: each policy against the same home without one."""

import numpy as np
import pandas as pd

from fqi_battery.evaluation.results import NEGLIGIBLE_MONEY, Results

NEGLIGIBLE_KWH = 1e-9


def economics_by_home(results: Results, name: str) -> pd.DataFrame:
    """A row for each home. The columns are among those of kpis.csv."""
    savings = results.final(name, "energy_profit") - results.no_battery_profit
    savings[np.abs(savings) < NEGLIGIBLE_MONEY] = 0.0
    homes = zip(savings, results.each(name, "life.worn_kwh"), strict=True)
    columns = {
        "no_battery_profit": results.no_battery_profit,
        "savings": savings,
        "break_even_per_kwh": [break_even_per_kwh(results, *home) for home in homes],
        "self_consumption": results.each(name, "solar.self_consumption"),
        "self_sufficiency": results.each(name, "solar.self_sufficiency"),
        "cycles_per_year": results.each(name, "life.cycles_per_year"),
        "expected_life_years": results.each(name, "life.expected_years"),
    }
    return pd.DataFrame(columns)


def mean_economics(results: Results, name: str) -> pd.Series:
    """Means over the homes, except that the price is the one at which all together break even."""
    mean = economics_by_home(results, name).mean()
    worn_kwh = results.each(name, "life.worn_kwh").mean()
    mean["break_even_per_kwh"] = break_even_per_kwh(results, mean.savings, worn_kwh)
    return mean


def break_even_per_kwh(results: Results, savings: float, worn_kwh: float) -> float:
    """The battery price at which wear just cancels the savings.

    It is NaN if there is no wear, and under a regulation contract, whose payment is not modelled.
    """
    return savings / worn_kwh if worn_kwh > NEGLIGIBLE_KWH and not results.is_regulated else np.nan


def break_even_payment(results: Results, name: str) -> float:
    """What a regulation contract must pay, per MW and hour, to cancel a policy's loss."""
    plants = [(site.plant, site.steps) for site in results.sites]
    mwh = [plant.contract.capacity_kw / 1000 * steps * plant.step_hours for plant, steps in plants]
    return -results.over_no_battery(name).value / float(np.mean(mwh))
