import math

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from fqi_battery.envs.site_env import SiteEnv
from tests.envs.sites import market_site

ALPHA, BETA = 4.5e-3, 1.3
LIFE = 1e12
"""So long that the capacity stays as it is. With this price, a stress of 1 costs 1."""
SITE = market_site(np.zeros(48), battery={"price_per_kwh": LIFE}, ageing={"life_stress": LIFE})


def half_cycle(depth):
    return ALPHA * math.expm1(BETA * depth)


def visit(env, levels, seed=0):
    """The last observation, and each step's info."""
    soc, infos = env.reset(seed=seed)[1]["soc"], []
    for level in levels:
        observation, _, _, _, info = env.step(soc - level)
        soc = info["soc"]
        infos.append(info)
    return dict(zip(env.observation_names, observation, strict=True)), infos


@given(
    st.lists(st.integers(0, 8).map(lambda n: n / 8) | st.floats(0, 1), min_size=2, max_size=40),
    st.sampled_from([None, 40]),
)
def test_the_step_costs_sum_to_the_formula_on_rainflows_cycles(levels, hours):
    env = SiteEnv(sites=[SITE], continuous=True, episode_hours=hours)
    first_soc, infos = env.reset(seed=0)[1]["soc"], visit(env, levels)[1]
    cycles = rainflow.count_cycles([first_soc, *(info["soc"] for info in infos)])
    expected = sum(2 * count * half_cycle(depth) for depth, count in cycles)
    assert -sum(info["wear_cost"] for info in infos) == pytest.approx(expected, abs=1e-12)


def test_the_turning_points_are_the_last_three_that_are_still_open():
    env = SiteEnv(sites=[SITE], continuous=True, turning_points=True)

    def turns(*levels):
        seen = visit(env, levels)[0]
        return [(seen[f"turn_{back}"] + 2) / 4 for back in (1, 2, 3)]

    assert turns(0.9) == pytest.approx([0, 0, 0])
    assert turns(0.9, 0.2, 0.6, 0.4) == pytest.approx([0.6, 0.2, 0.9])
    assert turns(0.9, 0.2, 0.6, 0.1) == pytest.approx([0.9, 0, 0], abs=1e-6)


def test_three_turning_points_do_not_settle_the_cost_of_a_move():
    env = SiteEnv(sites=[SITE], continuous=True, turning_points=True, time_features=False)
    histories = [[1, floor, 0.8, 0.4, 0.6, 0.5] for floor in (0.0, 0.3)]
    first, second = (visit(env, history)[0] for history in histories)
    assert first == pytest.approx(second, abs=1e-6)
    dearer, cheaper = (-visit(env, [*history, 0.9])[1][-1]["wear_cost"] for history in histories)
    assert dearer - cheaper == pytest.approx(
        (half_cycle(0.9) - half_cycle(0.8)) - (half_cycle(0.6) - half_cycle(0.5))
    )


def test_linear_wear_takes_its_coefficient_from_the_last_episode():
    env = SiteEnv(sites=[SITE], continuous=True, wear="linear")
    infos = visit(env, [0.2, 0.0, 0.2])[1]
    assert [info["wear_cost"] for info in infos] == pytest.approx([-0.2 * half_cycle(1)] * 3)
    assert [info["exact_wear_cost"] for info in infos] == pytest.approx([-half_cycle(0.2)] * 3)
    (info,) = visit(env, [1.0], seed=None)[1]
    assert info["wear_cost"] == pytest.approx(-half_cycle(0.2) / 0.2)
    (info,) = visit(env, [1.0], seed=1)[1]
    assert info["wear_cost"] == pytest.approx(-half_cycle(1))
