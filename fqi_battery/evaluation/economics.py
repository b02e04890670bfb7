"""The economics of one run: each policy against the same home without a battery."""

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
