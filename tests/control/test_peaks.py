"""A `value` model under a peak charge: in a run, and asked for one decision."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.simulation.episode import simulate
from tests.homes import write_series
from tests.policies.planning.test_peaks import BATTERY, NIGHT, NO_FADE, TIERS, evenings, home

PEAK = {"tiers": TIERS, "highest": 1}
STAMPS = pd.date_range("2023-01-01", periods=31 * 24, freq="h")


def trained(folder, peak, **grid):
    path = write_series(folder / "home.csv", STAMPS, load_kw=evenings(), pv_kw=0.0)
    scenario = api.Scenario(
        battery=BATTERY,
        ageing=NO_FADE,
        tariff={"buy": 0.2, "sell": 0.0, "peak": peak},
        grid={"charge_from_grid": True, **grid},
        time={"repeat": False},
    )
    dataset = api.collect(path, folder / "dataset", scenario=scenario, episodes=1)
    api.train(dataset, folder / "model", iterations=5, rows=3000)
    return api.load_model(folder / "model")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("peak"), PEAK)


def history(day, hour, **columns):
    table = pd.DataFrame({"timestamp": STAMPS, "load_kw": evenings(), "pv_kw": 0.0, **columns})
    return table[: 24 * (day - 1) + hour + 1]


def test_the_agent_holds_the_tier_in_a_run(model):
    out = simulate(home(evenings(59), PEAK), model.policy)
    assert out["grid_kw"][31 * 24 :].max() <= 4 + 1e-6


def test_the_agent_does_not_see_the_future(model):
    load, now = evenings(12) * np.random.default_rng(0).uniform(0.6, 1.2, 12 * 24), 9 * 24 + 17
    other = np.where(np.arange(len(load)) > now, 1.7 * load, load)
    first, second = (
        simulate(home(x, PEAK, NIGHT), model.policy)["battery_kw"] for x in (load, other)
    )
    assert np.array_equal(first[: now + 1], second[: now + 1])
    assert not np.array_equal(first, second)


def test_an_agent_keeps_a_reserve_for_an_import_limit(tmp_path):
    limited = trained(tmp_path, None, import_limit_kw=4)
    out = simulate(home(evenings(), grid={"import_limit_kw": 4}), limited.policy)
    assert out["unserved_kw"][48:].sum() == pytest.approx(0, abs=1e-6)
    decision = api.Controller(limited).decide(history(20, 17), 0.3)
    assert decision.battery_kw == pytest.approx(-3)
    assert decision.reason.text.startswith("Filling a reserve")


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("column", ["import_kw", "grid_kw", "battery_kw"])
def test_decide_shaves_unless_the_month_has_lost_the_tier(model, tmp_path, column, as_file):
    def decide(imports_kw):
        values = evenings() - imports_kw if column == "battery_kw" else imports_kw
        table = history(20, 18, **{column: values})
        table.to_csv(tmp_path / "history.csv", index=False)
        return api.Controller(model).decide(tmp_path / "history.csv" if as_file else table, 0.8)

    held = np.minimum(evenings(), 3.5)
    shaving = decide(held)
    assert (shaving.reason.month_peak_kw, shaving.order.import_limit_kw) == (3.5, 4)
    assert shaving.battery_kw >= 2 - 1e-6
    assert shaving.reason.text == "Shaving a peak, to hold imports to 4.00 kW."
    assert not any("peak" in warning for warning in shaving.warnings)

    lost = decide(np.where(np.arange(len(held)) == 18, 5.5, held))
    assert lost.reason.month_peak_kw == 5.5
    assert lost.order.import_limit_kw > 6


def test_decide_says_what_it_assumes_about_unknown_peaks(model):
    controller = api.Controller(model)
    blind = controller.decide(history(20, 18), 0.8)
    assert blind.order.import_limit_kw == 4
    assert any("no grid or battery power" in warning for warning in blind.warnings)
    late = controller.decide(history(20, 18, import_kw=1.0)[10 * 24 :], 0.8)
    assert any("misses part of this month" in warning for warning in late.warnings)
