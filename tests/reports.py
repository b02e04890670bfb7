"""Small sites, models that need no training, and what a reader of a report sees."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from rich.console import Console

from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.policies.rules import Rule
from fqi_battery.policies.timer import TimerRule
from fqi_battery.report.figures import style
from fqi_battery.report.terminal import print_report
from fqi_battery.scenario.learning import Environment
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import Source
from fqi_battery.series.timeline import Series
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.site import build_sites
from fqi_battery.sites.sources import own_column

NEW_YEAR_2023_S = 1_672_531_200


@dataclass(frozen=True)
class ValuedRule(Rule):
    value_label = "Stored energy, {currency}"

    def values(self, site, outcomes):
        return outcomes["soc"]


def _home(name, seed, days, minutes, pv_kw, synthetic):
    rng, per_day = np.random.default_rng(seed), 24 * 60 // minutes
    hours = np.arange(days * per_day) * minutes / 60
    sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0)
    columns = {
        "load_kw": rng.uniform(0.2, 1.0, len(hours)),
        "pv_kw": pv_kw * sun * np.repeat(rng.uniform(0.3, 1.0, days), per_day),
    }
    return Series(name, name, NEW_YEAR_2023_S, 60 * minutes, None, columns, synthetic)


def small_sites(
    names=("a",), *, days=14, years=None, minutes=60, pv_kw=3.0, synthetic=False, **settings
):
    homes = [_home(name, seed, days, minutes, pv_kw, synthetic) for seed, name in enumerate(names)]
    return build_sites(homes, load_conditions(Scenario(**settings)), years or days / 365)


def small_market(days=2, step_s=300, signal=None, prices=None, **settings):
    """100 kWh and ±100 kW, half full, that wear by cycles alone. `signal` is repeated."""
    steps = days * 86400 // step_s
    hours = np.arange(steps) * step_s / 3600
    prices = 0.1 + 0.08 * np.sin(hours * np.pi / 12) if prices is None else np.resize(prices, steps)
    price = {"column": "price", "known": "real-time"}
    given = {
        "site": {"kind": "market"},
        "battery": {"capacity_kwh": 100, "max_c_rate": 1, "initial_soc": 0.5},
        "ageing": {"depth_law": "exponential"},
        "tariff": {"buy": price, "sell": price},
        "grid": {"charge_from_grid": True, "export_from_battery": True},
        "time": {"repeat": False},
    }
    columns = {"load_kw": np.zeros(steps), "pv_kw": np.zeros(steps)}
    columns[own_column(Source(column="price"))] = prices
    if signal is not None:
        given["regulation"] = {"signal": {"column": "signal"}, "penalty_per_kwh": 0.05}
        columns[own_column(Source(column="signal"))] = np.resize(signal, steps).astype(float)
    series = Series("hub", "hub", NEW_YEAR_2023_S, step_s, None, columns)
    return build_sites([series], load_conditions(Scenario(**given | settings)), 1)


def policy_as_deep_model(policy, site, method="dqn", **environment):
    """Has a deep learner's log and facts, and no values."""
    model, iteration = rule_as_model(), np.arange(1, 31)
    scenario = site.conditions.scenario.model_copy(
        update={"environment": Environment(**environment)}
    )
    log = {"steps": 1000 * iteration, "mean_return": -1 / iteration, "seconds": 1}
    model.policy, model.log = policy, pd.DataFrame({"iteration": iteration, **log})
    model.conditions = replace(site.conditions, scenario=scenario)
    vars(model.info).update(method=method, steps=30_000, step_s=10, seed=3, dataset=None)
    return model


def rule_as_model(
    ceiling=0.4, *, synthetic=False, cautions=(), iterations=5, folder="model", **settings
):
    iteration = np.arange(1, iterations + 1)
    log = {"change": 0.3**iteration, "residual": 0.1, "mean_value": np.log(iteration), "seconds": 1}
    return SimpleNamespace(
        place=Path(folder),
        conditions=load_conditions(Scenario(**settings)),
        policy=ValuedRule(ceiling=ceiling),
        forecaster=TypicalDay(),
        tuned_rule=Rule(ceiling=0.5, from_hour=10),
        timer_rule=TimerRule(ceiling=0.5, from_hour=10, level=0.3),
        holdout=None,
        info=SimpleNamespace(
            method="value",
            iterations=iterations,
            rows=1000,
            years=8.0,
            made_up=synthetic,
            homes=("<u>trained</u>",),
            dataset=SimpleNamespace(name="<u>dataset</u>", sha256="0" * 64, rows=2000),
            more_datasets=(),
            features=(),
            other_laws=(),
        ),
        log=pd.DataFrame({"iteration": iteration, **log}),
        cautions=lambda sites: list(cautions),
    )


def words_of(report):
    """All that a reader sees on the page and in the terminal, but for the list of settings."""
    page = (report.folder / "index.html").read_text(encoding="utf-8")
    page = re.sub(r"<style>.*?</style>|<details>.*?</details>", "", page, flags=re.S)
    page = re.sub(r'<[^>]*?(?:(?:alt|aria-label)="([^"]*)"[^>]*)?>', r" \1 ", page)
    console = Console(file=io.StringIO(), width=80)
    print_report(report, console)
    return " ".join(f"{page} {console.file.getvalue()}".split())


def figures_of(report):
    return {path.stem for path in report.folder.glob("figures/*.png")}


def unpainted():
    """Within this, charts are drawn but not laid out and painted, which is most of the time."""

    def png(chart, width_in, stamp):
        chart.draw(Figure())
        return bytes(24)

    return mock.patch.object(style, "_png", png)
