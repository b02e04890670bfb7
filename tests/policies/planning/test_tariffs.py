"""Planning under net metering, for selling only stored PV, and on prices as they are published."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.rules import ONLY_BATTERY, ONLY_GRID
from fqi_battery.policies.timer import TimerRule
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import simulate
from fqi_battery.sites.loading import load_sites
from tests.homes import readings, site_of, write_home, write_series

BATTERY = {"capacity_kwh": 8, "max_c_rate": 0.5, "price_per_kwh": 100}
BATTERY |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
TRADING = {"charge_from_grid": True, "export_from_battery": True}
NIGHT, EVENING = {"start": "00:00", "end": "06:00"}, {"start": "18:00", "end": "21:00"}
BUY = {"default": 0.28, "periods": [NIGHT | {"price": 0.1}, EVENING | {"price": 0.45}]}
SELL = {"default": 0.03, "periods": [EVENING | {"price": 0.4}]}
PLANNERS = [MPC(), ScenarioMPC(), Hindsight()]


@pytest.mark.parametrize("policy", PLANNERS)
@pytest.mark.parametrize(("period", "sun"), [("month", 0.4), ("month", 3), ("year", 1)])
def test_at_a_flat_netted_price_the_battery_rests(policy, period, sun):
    load, pv = readings(days=12)
    tariff = {"buy": 0.3, "net_metering": period}
    site = site_of(load, sun * pv, battery=BATTERY, grid=TRADING, tariff=tariff)
    assert not simulate(site, policy)["battery_kw"].any()


@pytest.mark.parametrize(("sun", "price"), [(0.4, 0.3), (3, 0.05)])
def test_the_marginal_price_follows_the_months_balance_without_seeing_ahead(sun, price):
    load, pv = readings(days=20)

    def prices(later_load_kw):
        both = np.append(load[:360], load[360:] + later_load_kw), sun * pv
        site = site_of(*both, battery=BATTERY, tariff={"buy": 0.3, "net_metering": "month"})
        return Lookahead.over(site, MPC().forecaster)[0].expected[:360, :, 1:3]

    assert prices(0)[-1] == pytest.approx(price, abs=0.005)
    assert (prices(0) == prices(50)).all()


@pytest.mark.parametrize("policy", PLANNERS)
def test_only_stored_pv_is_sold_and_none_is_bought_in_vain(policy):
    load, pv = readings(days=12)
    load, pv = load / 2, np.where(np.arange(len(pv)) < 24 * 6, pv, 0.0)

    def run(**grid):
        settings = {"battery": BATTERY, "tariff": {"buy": BUY, "sell": SELL}}
        return simulate(site_of(load, pv, grid=TRADING | grid, **settings), policy)

    only_pv, unsold, free = run(export_only_pv=True), run(export_from_battery=False), run()
    assert unsold["cash"].sum() + 3 < only_pv["cash"].sum() < free["cash"].sum()
    dark = slice(24 * 8, None)
    assert only_pv["grid_kw"][dark].min() > -1e-9 > free["grid_kw"][dark].min()
    assert only_pv["cash"][dark].sum() == pytest.approx(unsold["cash"][dark].sum(), abs=0.05)
    assert only_pv["battery_kw"][dark].min() < -0.5


MARKETS = {
    "Helsinki": ("Europe/Helsinki", {"published_timezone": "Europe/Berlin"}, 14, 25),
    "Agile": ("Europe/London", {"published": "16:00", "day_starts": "23:00"}, 16, 23),
    "Agile from Berlin": (
        "Europe/London",
        {"published": "17:00", "published_timezone": "Europe/Berlin"},
        16,
        23,
    ),
}
"""The site's zone and the settings; then the local hours of publication and of the day's end."""


def market_files(folder, zone, published):
    home = write_home(folder / "home.csv", days=12, start="2023-07-01", tz=zone)
    stamps = pd.date_range("2023-07-01", periods=24 * 12, freq="h", tz=zone).tz_convert("UTC")
    prices = np.random.default_rng(0).uniform(0.1, 0.4, len(stamps)).round(3)
    buy = {"file": write_series(folder / "prices.csv", stamps, price=prices), **published}
    settings = {"battery": BATTERY, "grid": TRADING, "time": {"repeat": False}}
    return home, Scenario(tariff={"buy": buy}, **settings)


def with_prices_from(site, row):
    buy = site.series["buy"].copy()
    buy[row:] = np.resize([9.0, -5.0, 9.0], len(buy) - row)
    return replace(site, series=site.series.with_columns(buy=buy))


@pytest.mark.parametrize("market", MARKETS)
def test_no_decision_depends_on_a_price_before_it_is_published(tmp_path, market):
    zone, published, hour, day_end = MARKETS[market]
    home, scenario = market_files(tmp_path, zone, published)
    (site,) = load_sites([home], scenario, 1, ())
    now, first_unknown = 24 * 6 + hour, 24 * 6 + day_end
    changed = with_prices_from(site, first_unknown)

    window = site.window()[0]
    known = window.last_known(window.buy_known, np.array([now - 1, now]))
    assert known.tolist() == [first_unknown - 1, first_unknown + 23]
    timer = TimerRule(level=0.8, reserve=0.5, cheap_up_to=0.3, dear_from=0.6)
    for policy in (MPC(), ScenarioMPC(), timer):
        before, after = (simulate(one, policy)["battery_kw"] for one in (site, changed))
        assert (before[:now] == after[:now]).all()
        assert (before != after).any()


def test_a_model_learns_and_decides_under_the_whole_tariff(tmp_path):
    zone, published, hour, day_end = MARKETS["Helsinki"]
    home, scenario = market_files(tmp_path, zone, published)
    table = scenario.model_dump()
    table["tariff"] |= {"net_metering": "year", "standing_per_day": 0.5}
    table["grid"] |= {"export_only_pv": True}
    scenario = Scenario(**table)
    dataset = api.collect([home], tmp_path / "dataset", scenario=scenario, episodes=1, years=1)
    model = api.train(dataset, tmp_path / "model", iterations=2, rows=500)
    (site,) = load_sites([home], scenario, 1, ())
    now = 24 * 6 + hour
    changed = with_prices_from(site, 24 * 6 + day_end)
    before, after = (simulate(one, model.policy) for one in (site, changed))
    assert (before[:now] == after[:now]).all()
    assert before["cash"].sum() > max(
        simulate(site, rule)["cash"].sum() for rule in (ONLY_GRID, ONLY_BATTERY)
    )

    history, controller = pd.read_csv(home), api.Controller(model)
    decisions = [
        controller.decide(history[:now], 0.5, prices=history[["timestamp"]].assign(buy=buy))
        for buy in (site.series["buy"], changed.series["buy"].clip(0, 1))
    ]
    # A simulation must not peek, but prices that a user supplies are known.
    unpublished = day_end - hour + 1
    assert decisions[0].plan[unpublished].buy < 0.5 < decisions[1].plan[unpublished].buy
    said = " ".join(decisions[0].warnings)
    assert "the year ends in surplus with a chance of" in said
    assert "is taken to be stored PV" in said
