"""Is the battery worth having? Each policy against the same home with none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fqi_battery.evaluation.results import NEGLIGIBLE_MONEY, Results
from fqi_battery.evaluation.solar import Solar

NEGLIGIBLE_KWH = 1e-9


class Economics(NamedTuple):
    """Of one home, or of the mean home. The fields are columns of kpis.csv."""

    no_battery_profit: float
    savings: float
    break_even_per_kwh: float
    self_consumption: float
    self_sufficiency: float
    cycles_per_year: float
    expected_life_years: float


class SolarMeans(NamedTuple):
    """Over the homes; the shares over those that have both PV and load."""

    self_consumption: float
    self_sufficiency: float
    curtailed_kwh: float


def economics_by_home(results: Results, name: str) -> list[Economics]:
    savings = results.final(name, "energy_profit") - results.no_battery_profit
    savings[np.abs(savings) < NEGLIGIBLE_MONEY] = 0.0
    return [
        Economics(
            no_battery_profit=without.profit,
            savings=saved,
            break_even_per_kwh=_price(results, saved, score.life.worn_kwh),
            self_consumption=score.solar.self_consumption,
            self_sufficiency=score.solar.self_sufficiency,
            cycles_per_year=score.life.cycles_per_year,
            expected_life_years=score.life.expected_years,
        )
        for score, without, saved in zip(
            results.scores[name], results.no_battery, savings, strict=True
        )
    ]


def mean_economics(results: Results, name: str) -> Economics:
    """Means, but for the price: that is the one at which the homes together break even."""
    mean = Economics(*pd.DataFrame(economics_by_home(results, name)).mean())
    worn_kwh = mean_life(results, name, "worn_kwh")
    return mean._replace(break_even_per_kwh=_price(results, mean.savings, worn_kwh))


def break_even_per_kwh(savings: float, worn_kwh: float) -> float:
    """The battery price at which wear just cancels the savings; NaN if there is no wear."""
    return savings / worn_kwh if worn_kwh > NEGLIGIBLE_KWH else np.nan


def break_even_payment(results: Results, name: str) -> float:
    """What a regulation contract must pay, per MW and hour, to cancel a policy's loss."""
    plants = [(site.plant, site.steps) for site in results.sites]
    mwh = [plant.contract.capacity_kw / 1000 * steps * plant.step_hours for plant, steps in plants]
    return -results.over_no_battery(name).value / float(np.mean(mwh))


def mean_life(results: Results, name: str, field: str) -> float:
    return float(np.mean([getattr(score.life, field) for score in results.scores[name]]))


def mean_solar(results: Results, name: str) -> SolarMeans:
    return _solar_means([score.solar for score in results.scores[name]])


def mean_solar_without_battery(results: Results) -> SolarMeans:
    return _solar_means([home.solar for home in results.no_battery])


def _price(results: Results, savings: float, worn_kwh: float) -> float:
    """Under a regulation contract it would hang on the payment, which is not modelled."""
    return np.nan if results.is_regulated else break_even_per_kwh(savings, worn_kwh)


def _solar_means(homes: Sequence[Solar]) -> SolarMeans:
    rows = [[getattr(home, field) for field in SolarMeans._fields] for home in homes]
    return SolarMeans(*pd.DataFrame(rows).mean())
