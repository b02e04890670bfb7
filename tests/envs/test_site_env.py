import math
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from fqi_battery import api
from fqi_battery.envs import ENV_ID
from fqi_battery.envs.transition import PARTS
from fqi_battery.runtime.errors import InputError
from tests.envs.sites import market_site
from tests.homes import NO_WEAR, readings, site_of

DAY = np.zeros(24)


def make(site, **options):
    return gymnasium.make(ENV_ID, sites=[site], **options).unwrapped


def named(env, observation):
    return dict(zip(env.observation_names, observation, strict=True))


def play(env, actions):
    """What each step returns."""
    env.reset(seed=0)
    return [env.step(action) for action in actions]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"continuous": True, "episode_hours": 5, "wear": "linear"},
        {"actions": 3, "stack": 4, "turning_points": True, "forecast_hours": 6, "years": 1},
    ],
)
def test_both_checkers_pass_without_a_warning(options):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    env = gymnasium.make(ENV_ID, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "DatetimeIndex.dayofyear")  # From pvlib.
        check_env(env.unwrapped)
        check_for_sb3(env)


@pytest.mark.usefixtures("no_pictures")
def test_a_rule_played_through_it_gives_the_reports_kpis(model, homes, tmp_path):
    home = homes / "home_1.csv"
    kpis = api.report(model, tmp_path / "report", homes=home, years=0.3).kpis
    reported = kpis.set_index("policy").loc["OnlyBattery"]

    env = gymnasium.make(ENV_ID, scenario=model.conditions.scenario, series=home, years=0.3)
    *earlier, last = play(env, [10] * round(0.3 * 8760))
    assert last[2:4] == (False, True)
    assert not any(step[2] or step[3] for step in earlier)
    for kpi in ("profit", "energy_profit", "battery_cost", "degradation"):
        assert last[4]["kpis"][kpi] == pytest.approx(reported[kpi], rel=1e-9)
    assert sum(step[1] for step in (*earlier, last)) == pytest.approx(reported["profit"], rel=1e-9)


def test_the_reward_is_money_and_shaping_each_reported_apart():
    site = market_site(
        np.full(24, 0.1),
        signal=np.full(24, 0.5),
        battery={"capacity_kwh": 10, "max_c_rate": 0.2, "price_per_kwh": 96},
        shaping={"low_soc": 0.3, "low_soc_per_hour": 7},
    )
    steps = play(make(site, actions=3), [0] + [1] * 23)
    _, reward, _, _, info = steps[0]
    # It buys 2 kWh while asked to give 1. The price is spread over a stress of 96.
    wear = 10 * 4.5e-3 * math.expm1(1.3 * 0.2)
    assert [info[part] for part in PARTS] == pytest.approx([-0.2, -wear, -3 * 0.05, -7])
    assert reward == pytest.approx(-7.35 - wear)
    assert info["resting"] == pytest.approx(-0.05)
    kpis = steps[-1][4]["kpis"]
    assert kpis["profit"] == pytest.approx(-0.35 - wear - 23 * 0.05)
    assert kpis["shaping"] == pytest.approx(-7 * 24)


def test_charging_against_a_surprise_is_penalised_and_the_surprise_is_seen():
    load = np.ones(72)
    load[60] = 3
    site = site_of(
        load,
        np.zeros(72),
        battery={"capacity_kwh": 1000, "max_charge_kw": 2},
        grid={"charge_from_grid": True},
        shaping={"forecast_error_per_kwh": 0.5},
    )
    env = make(site, forecast_hours=1)
    steps = play(env, [0] * 61)
    assert [step[4]["shaping"] for step in steps[-2:]] == pytest.approx([0, -1])
    assert named(env, steps[58][0])["surprise"] == 0 < named(env, steps[59][0])["surprise"]


def test_the_safety_layer_clips_and_says_so():
    site = market_site(DAY, battery={"capacity_kwh": 10, "max_c_rate": 0.6} | NO_WEAR)
    infos = [step[4] for step in play(make(site, continuous=True), [1, -1, -1, 0, 0.5])]
    assert [info["requested_kw"] for info in infos] == pytest.approx([6, -6, -6, 0, 3])
    assert [info["battery_kw"] for info in infos] == pytest.approx([0, -6, -4, 0, 3], abs=1e-3)
    assert [info["clipped"] for info in infos] == [True, False, True, False, False]


def test_frames_are_stacked_newest_first_and_spikes_stay_in_range():
    prices = np.tile([0.02, 0.03, 0.04, 0.03], 6)
    prices[2] = 5000
    env = make(market_site(prices, battery={"capacity_kwh": 4, "max_c_rate": 0.25}), stack=3)
    seen = named(env, play(env, [0, 0])[-1][0])
    assert [seen[name] for name in ("soc", "soc-1", "soc-2")] == pytest.approx(
        [0, -1, -2], abs=1e-3
    )
    assert [seen[name] for name in ("buy", "buy-1", "buy-2")] == pytest.approx(
        [5, 0, math.asinh(-1)]
    )


def test_the_time_features_go_round_the_day_the_week_and_the_year():
    site = market_site(np.zeros(24 * 100))
    env = make(site, time_features=["hour", "weekday", "week", "month"])
    seen = named(env, play(env, [5] * (24 * 92 + 6))[-1][0])
    # 06:00 on Monday 3 April, after 13 whole weeks.
    for cycle, phase in {"hour": 0.25, "weekday": 0, "week": 91 / 365, "month": 0.25}.items():
        expected = math.sin(2 * math.pi * phase), math.cos(2 * math.pi * phase)
        assert (seen[f"{cycle}_sin"], seen[f"{cycle}_cos"]) == pytest.approx(expected, abs=1e-6)
    assert make(site, time_features=False).observation_names == ("soc", "buy")


def test_no_observation_depends_on_the_future():
    load, pv = readings(days=10, minutes=15)
    other = load.copy()
    other[602:] = other[602:][::-1]
    env = gymnasium.make(
        ENV_ID, sites=[site_of(one, pv, minutes=15) for one in (load, other)], forecast_hours=24
    )
    first, second = [], []
    for index, seen in enumerate((first, second)):
        env.reset(options={"site": index})
        seen += [env.step(10)[0] for _ in range(602)]
    assert np.array_equal(first[:601], second[:601])
    assert not np.array_equal(first[601], second[601])


def test_published_prices_are_foreseen_and_real_time_ones_are_not():
    prices = np.random.default_rng(0).random(72)
    env = make(market_site(prices, known="day-ahead"), forecast_hours=3)
    seen = [named(env, step[0]) for step in play(env, [5] * 40)]
    assert seen[30]["buy+3h"] == seen[33]["buy"]
    assert "buy+1h" not in make(market_site(prices), forecast_hours=3).observation_names


def test_short_episodes_start_anywhere_and_are_cut_off():
    env = make(site_of(*readings()), episode_hours=3)
    infos = [env.reset(seed=seed)[1] for seed in range(30)]
    assert np.ptp([info["start"] for info in infos]) > 300
    assert np.ptp([info["soc"] for info in infos]) > 0.7
    assert [step[2:4] for step in play(env, [3] * 3)] == [(False, False)] * 2 + [(False, True)]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(3)


def test_short_episodes_do_not_pay_for_a_new_cells_early_fade():
    site = site_of(*readings(), years=8)
    whole, short = (play(make(site, episode_hours=hours), [0])[0][4] for hours in (None, 24))
    assert whole["wear_cost"] < 4 * short["wear_cost"] < 0


def test_only_the_end_of_life_terminates_and_only_if_asked():
    site = market_site(DAY, ageing={"life_stress": 0.03})
    swings = [0, 10, 0]
    assert [step[2] for step in play(make(site), swings)] == [False] * 3
    steps = play(make(site, stop_at_end_of_life=True), swings)
    assert [step[2:4] for step in steps] == [(False, False), (False, False), (True, False)]
    assert steps[-1][4]["kpis"]["degradation"] > 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stak": 2}, "stak: unknown setting. Did you mean stack"),
        (
            {"time_features": ["day"]},
            'time_features: give true, false, or a list of some of "hour"',
        ),
        ({"episode_hours": 0}, "episode_hours: found 0"),
        ({"series": "home.csv"}, "Give only sites"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        make(market_site(DAY), **options)


@pytest.mark.parametrize(
    ("continuous", "action"),
    [(False, 11), (False, -1), (False, 0.5), (True, np.array([np.nan])), (True, np.zeros(2))],
)
def test_a_bad_action_is_refused(continuous, action):
    with pytest.raises(InputError, match="is no action"):
        play(make(market_site(DAY), continuous=continuous), [action])
