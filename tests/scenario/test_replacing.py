"""A scenario that is given beside a model says which of the model's settings it drops."""

import logging

import pytest

from fqi_battery.dataset.collect import collect
from fqi_battery.report.run import report
from fqi_battery.scenario.replacing import replace_scenario
from fqi_battery.scenario.settings import Scenario
from tests.homes import write_home
from tests.reports import rule_as_model, unpainted

LFP = {"preset": "lfp"}
SOURCE = {"file": "prices.csv"}


def dropped(old, new):
    _, warnings = replace_scenario([Scenario(**old)], Scenario(**new))
    return "".join(warnings).partition("defaults: ")[2].partition(". To keep")[0]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({"tariff": {"buy": 0.3}}, {"tariff": {"sell": 0.1}}, "tariff.buy is now 0.15, not 0.3"),
        ({"tariff": {"buy": 0.3}}, {"tariff": {"buy": 0.15}}, ""),
        ({"battery": LFP}, {}, 'battery.preset is now "thesis", not "lfp"'),
        ({}, {"battery": LFP}, ""),
        (
            {"battery": LFP | {"max_c_rate": 0.25}},
            {"battery": LFP},
            "battery.max_c_rate is now 0.5, not 0.25",
        ),
        (
            {"tariff": {"buy": SOURCE | {"scale": 0.001}}},
            {"tariff": {"buy": SOURCE}},
            "tariff.buy.scale is now 1.0, not 0.001",
        ),
    ],
)
def test_only_settings_that_were_left_out_are_named(old, new, expected):
    assert dropped(old, new) == expected


def test_report_and_collect_both_say_so(tmp_path, caplog, monkeypatch):
    model, home = rule_as_model(tariff={"buy": 0.3}), write_home(tmp_path / "home.csv", days=2)
    (smaller := tmp_path / "smaller.toml").write_text("[battery]\ncapacity_kwh = 5.0\n")
    monkeypatch.setattr("fqi_battery.report.run.load_model", lambda _: model)
    with unpainted():
        made = report("model", tmp_path / "report", homes=home, scenario=smaller, years=0.005)
    assert "tariff.buy is now 0.15, not 0.3" in made.warnings[0]
    caplog.clear()
    model.sha256 = None
    with caplog.at_level(logging.WARNING):
        collect(home, tmp_path / "data", scenario=smaller, policy=model, episodes=1, years=0.005)
    assert made.warnings[0] in caplog.messages
