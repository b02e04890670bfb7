"""Reports on markets and buildings."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fqi_battery.evaluation import rollouts, samples, trace
from fqi_battery.evaluation.payback import appraise_policies, under_own_law
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.tables import kpi_table
from fqi_battery.policies.rules import ONLY_GRID, Follow
from fqi_battery.report.notices import synthetic_parts
from fqi_battery.report.payback import verdict
from fqi_battery.report.run import write_report
from fqi_battery.simulation.episode import simulate
from tests.homes import Requests
from tests.reports import (
    figures_of,
    policy_as_deep_model,
    rule_as_model,
    small_market,
    small_sites,
    unpainted,
    words_of,
)

SIGNAL = [0.5, -0.5]
"""Asks for 50 kW, and so for 2,400 kWh in two days."""
FREE_BATTERY = {"capacity_kwh": 100, "max_c_rate": 1, "initial_soc": 0.5, "price_per_kwh": 0}


@pytest.fixture(scope="module")
def regulated(tmp_path_factory):
    """The model gives half of what the signal asks for."""
    sites = small_market(step_s=30, signal=SIGNAL)
    model = policy_as_deep_model(Requests([25, -25] * 2880), sites[0], "ddqn", wear="linear")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trace, "ROWS_AT_ONCE", 1000)
        patch.setattr(rollouts, "MOST_STEPS_HELD", 3 * sites[0].steps)
        out = tmp_path_factory.mktemp("regulated") / "out"
        return write_report({"Agent": model}, sites, out, trace=True)


def test_the_penalty_and_the_share_missed_are_those_worked_by_hand(regulated):
    kpis = regulated.kpis.set_index("policy").loc[["OnlyGrid", "Agent", "Follow"]]
    assert list(kpis.regulation_penalty) == pytest.approx([-120, -60, 0])
    assert list(kpis.missed_share) == pytest.approx([1, 0.5, 0])
    parts = kpis.energy_profit + kpis.battery_cost + kpis.regulation_penalty
    assert list(kpis.profit) == pytest.approx(list(parts))
    assert kpis.break_even_per_kwh.isna().all()


def test_the_trace_holds_the_signal_and_the_penalty(regulated):
    steps = pd.read_parquet(regulated.folder / "trace.parquet")
    mine = steps[steps.policy == "Agent"]
    assert list(mine.step) == list(range(5760))
    assert list(mine.fr_signal) == SIGNAL * 2880
    totals = steps.groupby("policy", sort=False).regulation_penalty.sum()
    assert list(totals) == pytest.approx(list(regulated.kpis.regulation_penalty))


def test_follow_stops_when_the_battery_is_empty():
    (site,) = small_market(signal=[1.0])
    assert list(simulate(site, Follow())["battery_kw"][:8]) == pytest.approx(
        [100] * 6 + [0, 0], abs=0.1
    )


def test_weeks_and_curves_hold_the_penalty():
    sites = small_market(days=56, step_s=3600, signal=SIGNAL)
    results = score_all({"Agent": policy_as_deep_model(ONLY_GRID, sites[0])}, sites)
    assert list(results.by_week[:, 0]) == pytest.approx([-420] * 8)
    assert list(results.curve("Agent", "profit")[:3]) == pytest.approx([0, -60, -120])
    # 2.50 an hour is 21,900 a year, and 20 years at 3% are worth 14.8775 of them. The battery costs
    # 37,500, which is 2,520.59 a year or 2.88 an hour and MW, beside the penalty's 25.
    assert verdict(results, appraise_policies(results)) == (
        "Under Agent, over a life of 20 years, the battery has a net present value at 3% of "
        "−363,317 EUR (95% interval −363,317 to −363,317). It costs 37,500, and it loses 21,900 in "
        "the first year by trading and penalties. The contract's own payment is not modelled: the "
        "battery pays only if that is over 27.88 EUR per MW of regulation and hour. This takes the "
        "whole life to be like 56 days of data."
    )


def test_a_regulated_page_tells_of_the_signal_and_the_deep_model(regulated):
    words = words_of(regulated)
    for said in (
        "than Follow",
        "in steps of 30 seconds",
        "Kwon and Zhu&#39;s law",
        "Each kWh off it costs 0.05 EUR",
        "Double DQN",
        "30,000 steps of 10 seconds",
        "priced wear linearly",
        "one observation at a time, with time features.",
        "24 hours ahead in steps of 15 minutes",
    ):
        assert said in words
    assert not re.findall(
        r"(?i)\bhomes?\b|\bPV|\bload\b|weather|Fitted Q|new cell|does not pay", words
    )
    assert {"tracking", "learning", "regulation_penalty", "actions_by_signal"} < figures_of(
        regulated
    )
    assert not {"training", "value_month"} & figures_of(regulated)


@unpainted()
def test_a_market_names_the_resting_rules_only_to_leave_them_out(tmp_path):
    sites, model = small_market(), rule_as_model()
    model.conditions = sites[0].conditions
    report = write_report({"Agent": model}, sites, tmp_path / "out")
    words, kpis = words_of(report), report.kpis.set_index("policy")
    assert words.count("SoC20-80") == words.count("have nothing to follow") == 2
    assert not re.findall(r"(?i)\bhomes?\b|\bPV|\bload\b|weather|self-|signal|penalt", words)
    assert "on 1 market, Agent earns the same as OnlyGrid" in report.answer
    assert (kpis.profit[["OnlyGrid", "OnlyBattery", "SoC20-80", "TunedRule"]] == 0).all()
    assert not {"Follow", "TimerRule", "ScenarioMPC"} & set(kpis.index)
    assert report.forecast_errors.empty


@unpainted()
def test_a_building_is_called_one(tmp_path):
    settings = {
        "site": {"kind": "building"},
        "shaping": {"low_soc_per_hour": 2},
        "forecast": {"method": "vmd-lstm"},
    }
    sites = small_sites("ab", synthetic=True, **settings)
    words = words_of(write_report({"Agent": rule_as_model(**settings)}, sites, tmp_path / "out"))
    assert "on 2 synthetic buildings" in words
    assert not re.findall(r"(?i)\bhomes?\b", words)
    # OnlyGrid is empty for 14 days, at 2 an hour: on the page and in the terminal.
    assert words.count("OnlyGrid −672.0") == words.count("24.0 −672.0 OnlyBattery") == 1
    assert words.count("VMD + LSTM") == 3


def test_a_home_keeps_its_columns_and_gains_the_new_ones_after_them():
    kpis = kpi_table(score_all({"Agent": rule_as_model()}, small_sites()))
    assert " ".join(kpis) == (
        "policy home profit battery_cost energy_profit degradation capacity_kwh years "
        "end_of_life_year unserved_kwh made_up no_battery_profit savings break_even_per_kwh "
        "self_consumption self_sufficiency cycles_per_year expected_life_years regulation_penalty "
        "depth_of_discharge cycling_share_a cycling_share_b cycling_share_c cycling_share_d "
        "deep_discharge_h_per_day standing_charge peak_charge stored_energy_value"
    )
    assert set(kpis.regulation_penalty.astype(str)) == {"0.0"}


def test_a_week_of_short_steps_is_kept_as_means_over_five_minutes():
    (site,) = small_market(days=8, step_s=2, signal=[0.6] * 75 + [0.0] * 75 + [-0.3] * 150)
    sample = samples.sample_of_run(site, simulate(site, Follow()))
    assert sample.week.battery_kw == pytest.approx(np.tile([30, -30], 1008))
    assert sample.week.soc[:2] == pytest.approx([0.475, 0.5], abs=1e-5)
    assert len(sample.hours.soc) == 3 * 1800


def test_a_synthetic_markets_own_signal_is_synthetic_too():
    (site,) = small_market(signal=SIGNAL)
    assert synthetic_parts({}, [site]) == []
    site = replace(site, series=replace(site.series, synthetic=True))
    assert synthetic_parts({}, [site]) == ["prices", "regulation signals"]


def test_a_profit_under_regulation_needs_no_payment():
    # It sells 50 kWh at 1 in half an hour, and pays 0.05 for each, as the signal asks for none.
    # It owes that starting charge at the day's mean price, 1/48.
    prices = [1] + [0] * 47
    sites = small_market(days=1, step_s=1800, signal=[0], prices=prices, battery=FREE_BATTERY)
    model = policy_as_deep_model(Requests([100] + [0] * 47), sites[0])
    results = score_all({"Agent": model}, sites)
    paybacks = appraise_policies(results)
    assert under_own_law(paybacks, "Agent").mean("saving_first_year") == pytest.approx(
        365 * 46.46, rel=0.01
    )
    assert "payment is not modelled, and would come on top." in verdict(results, paybacks)
