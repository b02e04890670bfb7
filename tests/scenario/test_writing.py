"""A scenario that is written as TOML reads back the same."""

import tomllib

import pytest

from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.writing import scenario_toml

HOME = {"preset": "home-lfp", "capacity_kwh": 10.0}
PERIOD = {"price": 0.4, "start": "16:00", "days": ["mon"]}
TIERS = [{"up_to_kw": 2, "charge": 80}, {"charge": 150}]


@pytest.mark.parametrize(
    "tables",
    [
        {"battery": HOME | {"max_charge_kw": 3, "max_discharge_kw": 3}},
        {"battery": HOME, "ageing": {"law": "xu", "cost": "capacity"}},
        {"battery": HOME, "inverter": {"preset": "none"}, "time": {"start": "2023-02-01"}},
        {"battery": HOME, "inverter": {"rated_kw": 4}, "grid": {"export_limit_kw": 0}},
        {"tariff": {"buy": {"default": 0.2, "periods": [PERIOD]}, "currency": '"\\€\x7f'}},
        {"tariff": {"peak": {"tiers": TIERS}, "sell": {"file": "a b.csv", "scale": 0.5}}},
    ],
)
def test_a_written_scenario_reads_back_the_same(tables):
    scenario = Scenario.model_validate(tables)
    read = Scenario.model_validate(tomllib.loads(scenario_toml(scenario)))
    assert read == scenario


def test_only_the_prices_and_what_differs_from_the_preset_are_written():
    stored = Scenario.model_validate(Scenario(battery=HOME).model_dump())
    assert tomllib.loads(scenario_toml(stored)) == {
        "format_version": 1,
        "battery": HOME | {"price_per_kwh": 375},
        "tariff": {"buy": 0.15, "sell": 0.05, "currency": "EUR"},
    }
