"""Print statistics of synthetic homes beside those of real ones, as a Markdown table.

python benchmarks/synthetic_homes.py italy/train
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import click
import numpy as np
import pandas as pd

from fqi_battery.synthetic.home import make_home


class Statistic(NamedTuple):
    label: str
    decimals: int
    of: Callable[[pd.DataFrame], float]


def daily_kwh(power_kw: pd.Series) -> pd.Series:
    return power_kw.resample("D").sum()


def anomaly(daily: pd.Series) -> pd.Series:
    """Each day's relative departure from the month around it, which takes the season out."""
    return daily / daily.rolling(31, center=True, min_periods=1).mean() - 1


def winter_over_summer(power_kw: pd.Series) -> float:
    month = power_kw.index.month
    return power_kw[month.isin([12, 1, 2])].mean() / power_kw[month.isin([6, 7, 8])].mean()


def evening_over_night(power_kw: pd.Series) -> float:
    evening_kw = power_kw.between_time("18:00", "21:00").mean()
    return evening_kw / power_kw.between_time("01:00", "04:00").mean()


def weekend_over_weekday(power_kw: pd.Series) -> float:
    weekend = power_kw.index.day_of_week >= 5
    return power_kw[weekend].mean() / power_kw[~weekend].mean()


def used_directly_kwh(home: pd.DataFrame) -> float:
    return np.minimum(home.load_kw, home.pv_kw).sum()


def shape(name: str, column: str) -> list[Statistic]:
    """The statistics that load and PV share."""
    return [
        Statistic(f"{name}: year, kWh", 0, lambda h: h[column].sum()),
        Statistic(f"{name}: peak, kW", 2, lambda h: h[column].max()),
        Statistic(f"{name}: winter / summer", 2, lambda h: winter_over_summer(h[column])),
        Statistic(f"{name}: autocorrelation, 1 h", 2, lambda h: h[column].autocorr(1)),
        Statistic(f"{name}: autocorrelation, 24 h", 2, lambda h: h[column].autocorr(24)),
        Statistic(f"{name}: daily variability", 2, lambda h: anomaly(daily_kwh(h[column])).std()),
        Statistic(
            f"{name}: daily persistence", 2, lambda h: anomaly(daily_kwh(h[column])).autocorr(1)
        ),
    ]


STATISTICS = [
    *shape("Load", "load_kw"),
    Statistic("Load: 5th percentile, kW", 2, lambda h: h.load_kw.quantile(0.05)),
    Statistic("Load: median, kW", 2, lambda h: h.load_kw.median()),
    Statistic("Load: 99th percentile, kW", 2, lambda h: h.load_kw.quantile(0.99)),
    Statistic("Load: evening / night", 2, lambda h: evening_over_night(h.load_kw)),
    Statistic("Load: weekend / weekday", 2, lambda h: weekend_over_weekday(h.load_kw)),
    *shape("PV", "pv_kw"),
    Statistic(
        "PV: mean hour of production", 1, lambda h: np.average(h.index.hour, weights=h.pv_kw)
    ),
    Statistic("Share of PV used directly", 2, lambda h: used_directly_kwh(h) / h.pv_kw.sum()),
    Statistic("Share of load met directly", 2, lambda h: used_directly_kwh(h) / h.load_kw.sum()),
]


def mean_and_range(statistic: Statistic, homes: Sequence[pd.DataFrame]) -> str:
    values = np.array([statistic.of(home) for home in homes])
    mean, low, high = (
        f"{value:.{statistic.decimals}f}" for value in (values.mean(), values.min(), values.max())
    )
    return f"{mean} ({low} to {high})"


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--homes", type=click.IntRange(min=1), default=50, help="Seeds to try, from 0.")
def main(folder: Path, homes: int) -> None:
    """Compare synthetic homes with the hourly years (timestamp,load_kw,pv_kw) in FOLDER."""
    paths = sorted(folder.glob("*.csv"))
    if not paths:
        raise click.UsageError(f"{folder} holds no CSV files. Give a folder with one per home.")
    real = [pd.read_csv(path, index_col="timestamp", parse_dates=True) for path in paths]

    make_home(0)  # Keeps the import of pvlib out of the timing.
    start = perf_counter()
    synthetic = [make_home(seed) for seed in range(homes)]
    seconds = (perf_counter() - start) / homes

    print(f"| Mean (range) | Synthetic, {len(synthetic)} homes | Real, {len(real)} homes |")
    print("|---|---|---|")
    for row in STATISTICS:
        print(f"| {row.label} | {mean_and_range(row, synthetic)} | {mean_and_range(row, real)} |")
    print(f"\nMaking a home takes {seconds:.3f} s.")


if __name__ == "__main__":
    main()
