"""Readings before time.start are looked back on, but never played or scored."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.read import sites_of
from fqi_battery.envs.site_env import SiteEnv
from fqi_battery.evaluation.forecast_errors import scored_origins
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning.training_range import TrainingRange
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.market import Market
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import start
from fqi_battery.simulation.recorded import resolve_logs
from fqi_battery.sites.loading import resolve_homes
from tests.homes import NO_WEAR, write_home, write_series
from tests.logs import log_table, write_table

START, FIRST_ROW = "2023-02-05", 35 * 24
BATTERY = {"capacity_kwh": 5, **NO_WEAR}
NO_FADE = {"cycle_life": 1e12, "calendar_life_years": 1e12}
"""Planners expect the fade of the whole run, which would tell a short run from a long one."""


def site(path, time=(), years=1, **settings):
    time = {"repeat": False, **dict(time)}
    scenario = Scenario(**{"battery": BATTERY, "ageing": NO_FADE, "time": time} | settings)
    return resolve_homes(path, scenario, years, ()).sites[0]


def write_prices(path, first="2023-01-01", days=42):
    stamps = pd.date_range(first, periods=24 * days, freq="h")
    return write_series(path, stamps, price=np.random.default_rng(0).uniform(0.1, 0.4, len(stamps)))


@pytest.fixture
def home(tmp_path):
    return write_home(tmp_path / "home.csv", days=42)


@pytest.mark.parametrize("minutes", [60, 30])
def test_mpc_plans_as_it_would_in_a_run_over_the_whole_file(tmp_path, minutes):
    home = write_home(tmp_path / "home.csv", days=42, minutes=minutes)
    whole, short = site(home), site(home, {"start": START})
    assert (short.steps, len(short.history)) == (7 * 1440 // minutes, 28 * 1440 // minutes)
    (all_plans, all_rows), (plans, rows) = (Lookahead.over(s, TypicalDay()) for s in (whole, short))
    # Near the end, each run expects its own first days to follow.
    days = slice(5 * 1440 // minutes)
    expected = all_plans.plan_slopes[all_rows[-short.steps :]]
    np.testing.assert_allclose(plans.plan_slopes[rows][days], expected[days], atol=1e-6)
    episode = start(short)
    MPC().play(short, episode)
    assert len(episode.outcomes) == short.steps


def test_agent_values_stored_energy_as_it_would_in_a_run_over_the_whole_file(home, model):
    def slopes(site):
        lookahead, rows = Lookahead.over(site, model.forecaster)
        return model.policy.slopes(lookahead)[rows[-7 * 24 : -2 * 24]]

    np.testing.assert_allclose(slopes(site(home, {"start": START})), slopes(site(home)), atol=1e-6)


def test_a_dataset_keeps_the_history_but_has_no_rows_of_it(home, tmp_path):
    scenario = Scenario(time={"start": START, "repeat": False})
    dataset = api.collect(home, tmp_path / "dataset", scenario=scenario, episodes=1)
    (stored,) = sites_of(dataset)
    assert (dataset.manifest.rows, stored.steps, len(stored.history)) == (168, 168, 28 * 24)


def test_an_excerpt_is_the_site_that_its_dates_would_give(home):
    by_dates = site(home, {"start": START, "end": "2023-02-07"})
    for longer, first in (site(home), FIRST_ROW), (site(home, {"start": "2023-02-01"}), 4 * 24):
        window, rows = longer.excerpt(first, first + 72).window()
        np.testing.assert_array_equal(rows, by_dates.window()[1])
        for name in ("local_s", "load_kw", "buy"):
            assert getattr(window, name).tolist() == getattr(by_dates.window()[0], name).tolist()


def test_only_the_chosen_dates_are_repeated(home):
    repeated = site(home, {"start": START, "repeat": True}, years=0.5)
    window, rows = repeated.window()
    np.testing.assert_array_equal(window.load_kw[rows], repeated.series["load_kw"][repeated.rows()])


def test_history_begins_after_a_gap_and_does_not_size_the_battery(home):
    table = pd.read_csv(home)
    table.loc[FIRST_ROW - 12, "pv_kw"] = 9.0
    table.drop(range(24 * 24, 25 * 24 + 5)).to_csv(home, index=False)
    short = site(home, {"start": START}, battery={})
    assert short.history["load_kw"].tolist() == table["load_kw"][25 * 24 + 5 : FIRST_ROW].tolist()
    assert short.plant.pack.rated_kwh == 1000 * table["pv_kw"][FIRST_ROW:].max() / 365
    assert short.series.notes == ()


@pytest.mark.parametrize("match", ["time", "days"])
def test_prices_need_not_reach_back_and_later_ones_are_not_given_away(home, tmp_path, match):
    buy = {"file": write_prices(tmp_path / "prices.csv", START, 7), "match": match}
    short = site(home, {"start": START}, tariff={"buy": buy})
    window, _ = short.window()
    assert window.buy[: window.start].tolist() == [short.series["buy"][0]] * 28 * 24
    assert Market.over(short)[0].history is None


def test_history_is_not_scored_nor_taken_for_training_data(home):
    short = site(home, {"start": START})
    window, _ = short.window()
    assert scored_origins(short, window)[[0, -1]].tolist() == [28 * 24 - 1, 34 * 24 - 1]
    assert list(TrainingRange.of([site(home, {"end": "2023-02-04"})]).overlaps([short])) == []


def test_a_fast_market_plans_as_it_would_over_the_whole_file(tmp_path):
    prices, own = write_prices(tmp_path / "prices.csv"), {"column": "price", "known": "real-time"}
    settings = {
        "site": {"kind": "market"},
        "battery": BATTERY | {"max_c_rate": 1},
        "grid": {"charge_from_grid": True, "export_from_battery": True},
        "tariff": {"buy": own, "sell": own},
    }
    whole, all_rows = Market.over(site(prices, **settings))
    short, rows = Market.over(site(prices, {"start": START}, **settings))
    assert short.lengths[rows].sum() == 7 * 24
    for name in ("actual", "opening", "hour", "typical"):
        assert getattr(short, name)[rows].tolist() == getattr(whole, name)[FIRST_ROW:].tolist()
    expected = whole.plan_slopes(all_rows[FIRST_ROW:])
    np.testing.assert_allclose(short.plan_slopes(rows), expected, atol=1e-6)


def test_a_deep_learner_sees_the_frames_and_forecasts_of_the_whole_file(home):
    environment = {"stack": 3, "forecast_hours": 6}
    whole, short = (site(home, time, environment=environment) for time in ({}, {"start": START}))
    # Both take their scales from the same two sites. Action 0 leaves the battery at rest.
    env = SiteEnv(sites=[whole, short])
    first, _ = env.reset(seed=0, options={"site": 1})
    env.reset(seed=0, options={"site": 0})
    for _ in range(FIRST_ROW):
        expected, *_ = env.step(0)
    np.testing.assert_allclose(first, expected, atol=1e-6)


def test_a_log_starts_at_the_soc_of_its_start_date(tmp_path):
    table = log_table(days=42)
    write_table(tmp_path / "log.csv", table)
    scenario = Scenario(time={"start": START, "repeat": False})
    (log,) = resolve_logs(tmp_path / "log.csv", scenario, 1).sites
    assert (log.steps, len(log.history)) == (7 * 24, 28 * 24)
    assert log.plant.initial_soc == pytest.approx(table["soc"][FIRST_ROW], abs=1e-4)
