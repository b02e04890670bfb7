from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.fqi import fitted_q_iteration
from fqi_battery.learning.value.learner import ValueLearner
from fqi_battery.learning.value.market import MarketValuePolicy
from fqi_battery.learning.value.market_windows import MarketSampler
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import Source
from fqi_battery.series.timeline import Series
from fqi_battery.simulation.episode import simulate, start
from fqi_battery.simulation.money import earnings
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.site import build_sites
from fqi_battery.sites.sources import own_column
from fqi_battery.synthetic.home import HOURS
from fqi_battery.synthetic.market import make_real_time_prices
from tests.homes import NEW_YEAR_2023_S


def market(prices, signal=None, step_s=900, penalty=0.05, **battery):
    """100 kWh and 40 kW, which fade too slowly to matter."""
    price = {"column": "price", "known": "real-time"}
    columns = {own_column(Source(column="price")): np.repeat(prices, 900 // step_s)}
    steps = len(prices) * 900 // step_s
    regulation = {"penalty_per_kwh": penalty}
    if signal is not None:
        columns[own_column(Source(column="fr_signal"))] = np.resize(signal, steps)
        regulation["signal"] = {"column": "fr_signal"}
    scenario = Scenario(
        site={"kind": "market"},
        battery={"capacity_kwh": 100, "max_c_rate": 0.4, "price_per_kwh": 0} | battery,
        ageing={"depth_law": "exponential", "end_of_life": 1e-9},
        tariff={"buy": price, "sell": price},
        grid={"charge_from_grid": True, "export_from_battery": True},
        regulation=regulation,
        time={"repeat": False},
    )
    nothing = np.zeros(steps)
    columns |= {"load_kw": nothing, "pv_kw": nothing}
    series = Series("market", "market", NEW_YEAR_2023_S, step_s, None, columns)
    return build_sites([series], load_conditions(scenario), 1)[0]


def learned(site, iterations=30):
    learner = ValueLearner(MarketSampler([site], 10**5, 0), iterations, 0)
    return MarketValuePolicy(fitted_q_iteration(learner, iterations, TrainingLog()))


@pytest.mark.parametrize("regulated", [False, True])
def test_hindsight_comes_close_to_a_linear_programme(regulated):
    rng = np.random.default_rng(0)
    prices = 0.1 + 0.08 * np.sin(np.arange(96) / 8) + rng.normal(0, 0.01, 96)
    signal = rng.uniform(-0.8, 0.8, 288) if regulated else None
    site = market(prices, signal, step_s=300)
    price, asked_kw, steps = site.inputs["buy"], 40 * site.inputs["fr_signal"], site.steps
    drawn, one, none = np.tril(np.ones((steps, steps))) / 12, np.eye(steps), np.zeros((steps,) * 2)
    best = linprog(
        np.concatenate([-price, np.full(steps, 0.05 * regulated)]) / 12,
        np.block([[drawn, none], [-drawn, none], [one, -one], [-one, -one]]),
        np.concatenate([np.zeros(steps), np.full(steps, 100), asked_kw, -asked_kw]),
        bounds=[(-40, 40)] * steps + [(0, None)] * steps,
    )
    resting = -0.05 * np.abs(asked_kw).sum() / 12
    gain = earnings(simulate(site, Hindsight())).sum() - resting
    assert (0.93 if regulated else 0.98) < gain / (-best.fun - resting) <= 1 + 1e-6


@pytest.mark.parametrize(("penalty", "share"), [(0.05, 1), (0.005, 0)])
def test_a_signal_is_followed_only_if_its_penalty_outweighs_the_wear(penalty, share):
    """A tiny cycle costs αβ / 96 × 200 = 0.012 per kWh moved."""
    site = market(np.zeros(96), [-0.5, 0.5], 60, penalty, price_per_kwh=200)
    assert simulate(site, MPC())["battery_kw"] == pytest.approx(
        share * 40 * site.inputs["fr_signal"]
    )


def test_value_learns_to_wait_for_a_spike_that_no_typical_day_shows():
    """The price is 0.02, but 1 in a random tenth of the steps. A battery that fills in one step
    should always be full, and so earns 98 from each spike that follows a cheap step. The first
    three days are not counted, as they are too few to show a typical one.
    """
    seen, later = np.random.default_rng(0).random((2, 96 * 28)) < 0.1
    sites = [market(np.where(spikes, 1, 0.02), max_c_rate=4) for spikes in (seen, later)]
    first = 3 * 96
    best = 98 * np.count_nonzero(later[first:] & ~later[first - 1 : -1])
    assert simulate(sites[1], learned(sites[0]))["cash"][first:].sum() > 0.99 * best
    assert simulate(sites[1], MPC())["cash"][first:].sum() < 0.95 * best


def test_no_decision_depends_on_later_prices_or_signals_and_one_alone_is_the_same():
    rng = np.random.default_rng(1)
    prices, signal = rng.lognormal(-3, 1, (2, 96 * 4)), rng.uniform(-1, 1, (2, 288 * 4))
    cut = 96 * 3 + 5
    prices[1, : cut + 1], signal[1, : 3 * cut + 1] = prices[0, : cut + 1], signal[0, : 3 * cut + 1]
    sites = [market(*both, 300, price_per_kwh=200) for both in zip(prices, signal, strict=True)]
    policy, steps = learned(sites[0], 2), 3 * cut + 1
    for one, looks_ahead in ((MPC(), False), (policy, False), (Hindsight(), True)):
        first, second = (simulate(site, one)["requested_kw"][:steps] for site in sites)
        assert np.array_equal(first, second) != looks_ahead

    outcomes = simulate(sites[0], policy)
    for step in range(steps - 60, steps - 30):
        past = replace(sites[0], series=sites[0].series.rows(0, step + 1), steps=step + 1)
        episode = start(past)
        episode.battery["steps"], episode.battery["soc"] = step, outcomes["soc"][step - 1]
        assert policy.request_kw(past, episode) == pytest.approx(outcomes["requested_kw"][step])


@pytest.mark.parametrize("days", [14, 120])
def test_value_beats_mpc_on_spiky_prices_from_little_data_or_much(days):
    """The ratio of one price to the last is often huge here, which tempts a fit never to sell."""
    seen, later = (make_real_time_prices(HOURS, np.random.default_rng(seed)) for seed in (100, 102))
    summer = seen[96 * 150 : 96 * (150 + days)]
    training, test = (market(prices, price_per_kwh=200) for prices in (summer, later[: 96 * 250]))
    agent, mpc = (simulate(test, one)["cash"].sum() for one in (learned(training, 40), MPC()))
    assert agent > mpc > 0


def test_each_sample_has_fresh_windows_of_the_wanted_size_however_long_the_series():
    prices = np.random.default_rng(0).lognormal(-3, 1, 96 * 400)
    for days in (60, 400):
        sampler = MarketSampler([market(prices[: 96 * days])], 5000, 0)
        first, second, again = (np.vstack([w.actual for w in sampler.draw(n)]) for n in (0, 1, 0))
        assert 3000 < len(first) <= sampler.rows == 4 * 14 * 96
        assert np.array_equal(first, again)
        assert not np.isin(first[:, 0], second[:, 0]).any()


@pytest.mark.parametrize("price", [0.0, -0.02])
def test_value_follows_a_signal_when_the_price_never_moves(price):
    site = market(np.full(96 * 2, price), [-0.5, 0.5], 60, price_per_kwh=200)
    missed = simulate(site, learned(site, 10))["battery_kw"] - 40 * site.inputs["fr_signal"]
    assert np.mean(np.abs(missed) < 1e-6) > 0.8
