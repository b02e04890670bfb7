"""Reports on a user's own functions, or on the baselines alone."""

import re

import pandas as pd
import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.evaluation.policies import UserFunctions
from fqi_battery.report.run import write_report
from tests.reports import rule_as_model, small_market, small_sites, unpainted, words_of


def self_use(now):
    return now.load_kw - now.pv_kw


@unpainted()
def test_asking_for_load_less_pv_scores_exactly_as_only_battery(homes, tmp_path):
    report = api.report([], tmp_path, homes=homes, policies={"Mine": self_use}, years=1, trace=True)
    for table in (report.kpis, pd.read_parquet(tmp_path / "trace.parquet")):
        mine, rule = (
            table[table.policy == name].drop(columns="policy").reset_index(drop=True)
            for name in ("Mine", "OnlyBattery")
        )
        assert len(mine)
        pd.testing.assert_frame_equal(mine, rule, check_exact=True)
    assert "on 2 homes, Mine earns" in report.answer
    assert not re.findall("TunedRule|Agent|Training|None", words_of(report))


@pytest.mark.usefixtures("no_pictures")
def test_the_page_names_the_inverter_and_the_trace_balances_with_its_standby(tmp_path):
    sites = small_sites(inverter={"preset": "typical", "ac_limit_kw": 1.5}, tariff={"buy": 0.5})
    words = words_of(write_report({}, sites, tmp_path, trace=True))
    assert "A typical inverter" in words
    assert "share 1.5 kW" in words
    assert re.search(r"[78]\d% under MPC", words)
    trace = pd.read_parquet(tmp_path / "trace.parquet")
    supply = trace.pv_kw - trace.curtailed_kw + trace.battery_kw + trace.grid_kw
    assert list(supply) == pytest.approx(list(trace.load_kw + trace.standby_kw))


@pytest.mark.usefixtures("no_pictures")
def test_a_policy_stands_beside_a_model_and_its_name_stays_text(tmp_path):
    name = "=<b>[/x]"
    own = UserFunctions({name: self_use}, lambda past: ([0.6] * 36, [0] * 36))
    report = write_report({"Agent": rule_as_model()}, small_sites(), tmp_path, own=own)
    assert "(the best of 2 policies)" in report.answer
    assert list(pd.read_csv(tmp_path / "kpis.csv").policy[:2]) == ["Agent", f"'{name}"]
    assert "<b>" not in (tmp_path / "index.html").read_text("utf-8")
    for words in (name, "Your forecaster", "on your forecaster.", "TunedRule"):
        assert words in words_of(report)


@pytest.mark.usefixtures("no_pictures")
def test_a_model_and_a_policy_keep_the_names_that_two_baselines_have_too(tmp_path):
    own = UserFunctions({"TimerRule": self_use})
    report = write_report({"ScenarioMPC": rule_as_model()}, small_sites(), tmp_path, own=own)
    profits = report.summary.set_index("policy").profit
    assert list(profits.index[:2]) == ["ScenarioMPC", "TimerRule"]
    assert profits["TimerRule"] == profits["OnlyBattery"]
    assert profits["TimerRule (baseline)"] == profits["TunedRule"]
    assert "ScenarioMPC (baseline) Makes ten" in words_of(report)


@pytest.mark.usefixtures("no_pictures")
def test_a_timer_that_no_model_supplies_is_tuned_here_and_the_page_says_so(tmp_path):
    night = {"price": 0.05, "start": "00:00", "end": "06:00"}
    settings = {
        "battery": {"capacity_kwh": 5, "max_c_rate": 0.5},
        "grid": {"charge_from_grid": True},
        "tariff": {"buy": {"default": 0.6, "periods": [night]}},
    }
    sites = small_sites(pv_kw=0.0, years=1, **settings)
    older, newer = rule_as_model(**settings), rule_as_model(**settings)
    older.timer_rule = None
    cases = {"none": {}, "older": {"Agent": older}, "flat": {"Agent": rule_as_model()}}
    for name, models in cases.items():
        report = write_report(models, sites, tmp_path / name)
        assert "TimerRule (the best rule" in report.answer
        assert "fitted on the same data that it is scored on" in words_of(report)
    words = words_of(write_report({"Agent": newer}, sites, tmp_path / "newer"))
    assert "Charges from the grid to 30% while the price is the day&#39;s lowest" in words
    assert "fitted on the same data" not in words


def test_a_policys_error_names_the_place_and_leaves_nothing_behind(homes, tmp_path):
    policies = {"Mine": lambda now: 1 / (now.step - 3)}
    where = r"On home_0 at 2023-01-01 03:00:00 \(step 3\), Mine raised ZeroDivisionError"
    with pytest.raises(api.InputError, match=where) as raised:
        api.report([], tmp_path / "out", homes=homes, policies=policies, years=0.1)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@unpainted()
def test_the_command_compares_the_baselines_alone(homes, tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('forecast.method = "xgboost"')
    options = ["--no-model", "--homes", homes, "--scenario", scenario, "--out", tmp_path / "out"]
    result = CliRunner().invoke(main, ["report", *map(str, options), "--years", "0.1"])
    assert "on 2 homes, MPC earns" in " ".join(result.output.split())
    assert "MPC plans on the typical day" in (tmp_path / "out/index.html").read_text("utf-8")
    names = pd.read_csv(tmp_path / "out/kpis.csv").policy.unique()
    assert " ".join(names) == "OnlyGrid OnlyBattery SoC20-80 TimerRule MPC ScenarioMPC Hindsight"
    assert "not both" in CliRunner().invoke(main, ["report", "a", "--no-model"]).output


@pytest.mark.usefixtures("no_pictures")
def test_a_market_needs_no_model(tmp_path):
    words = words_of(write_report({}, small_market(), tmp_path))
    assert "than OnlyGrid (the battery at rest)" in words
    assert words.count("OnlyBattery and SoC20-80 have nothing to follow") == 2
