"""Agent over PV sizes and battery prices: python benchmarks/unbalanced.py TRAIN TEST [BUY]

Each cell scales the homes' PV, then collects, trains at the demo's size and scores afresh.
The battery has 6.5 kWh; the rest is the thesis's scenario.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from profits import best_simple_rule, mean_profit

from fqi_battery import api
from fqi_battery.sites.loading import load_sites

PV_SCALES, PRICES = (0, 0.4, 1, 3), (150, 375, 750, 1500)


def scaled(homes: str, scale: float, folder: Path) -> Path:
    folder.mkdir()
    for path in Path(homes).glob("*.csv"):
        table = pd.read_csv(path)
        table.assign(pv_kw=scale * table["pv_kw"]).to_csv(folder / path.name, index=False)
    return folder


def cell(train: Path, test: Path, price: float, buy: float, work: Path) -> str:
    scenario = api.Scenario(
        battery={"capacity_kwh": 6.5, "price_per_kwh": price}, tariff={"buy": buy}
    )
    dataset = api.collect(train, work / "dataset", scenario=scenario, episodes=26, force=True)
    model = api.train(dataset, None, iterations=50, rows=50_000)
    sites = load_sites(test, scenario, 8, ())
    name, profit = best_simple_rule(sites)
    return f"{mean_profit(sites, model.policy) - profit:+.1f}, {name}"


def main(train_homes: str, test_homes: str, buy: str = "0.15") -> None:
    print("| PV over load |", *(f"{price} per kWh |" for price in PRICES))
    print("|---" * (len(PRICES) + 1) + "|")
    for scale in PV_SCALES:
        with tempfile.TemporaryDirectory() as folder:
            work = Path(folder)
            train = scaled(train_homes, scale, work / "train")
            test = scaled(test_homes, scale, work / "test")
            totals = pd.concat(map(pd.read_csv, test.iterdir()))[["pv_kw", "load_kw"]].sum()
            cells = (f"{cell(train, test, price, float(buy), work)} |" for price in PRICES)
            print(f"| {totals.pv_kw / totals.load_kw:.1f} |", *cells, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
