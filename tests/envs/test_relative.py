import numpy as np
import pytest

from fqi_battery.envs.site_env import SiteEnv
from tests.envs.sites import market_site


def requests(taken, **options):
    env = SiteEnv(sites=[market_site(np.full(24, 0.1), np.full(24, 0.5))], **options)
    env.reset(seed=0)
    return [env.step(action)[-1]["requested_kw"] for action in taken]


@pytest.mark.parametrize(
    ("count", "expected"),
    [(2, [-1, 0.5]), (3, [-1, 0.5, 1]), (4, [-1, -0.25, 0.5, 1]), (5, [-1, -0.25, 0.5, 0.75, 1])],
)
def test_relative_actions_lead_from_the_signal_to_the_limits(count, expected):
    assert requests(range(count), actions=count, relative_actions=True) == pytest.approx(expected)


def test_the_continuous_action_0_follows_the_signal_only_if_actions_are_relative():
    actions = [-1, -0.5, 0, 1]
    assert requests(actions, continuous=True) == pytest.approx(actions)
    relative = requests(actions, continuous=True, relative_actions=True)
    assert relative == pytest.approx([-1, -0.25, 0.5, 1])


def observed(prices, known="day-ahead", **options):
    env = SiteEnv(sites=[market_site(prices, known=known)], **options)
    return dict(zip(env.observation_names, env.reset(seed=0)[0], strict=True))


def test_relative_prices_count_the_dearer_hours_that_are_published():
    prices = np.full(72, 0.1)
    prices[[3, 9, 10]] = 0.2, 0.4, 0.3
    seen = observed(prices, relative_prices=True)
    assert 2 * np.sinh([seen["buy_dearer_6h"], seen["buy_dearer_12h"]]) == pytest.approx([1, 3])
    assert np.sinh(seen["buy_rise_12h"]) / np.sinh(seen["buy_rise_6h"]) == pytest.approx(3)

    prices[24:] = 0.9
    tomorrow_dear = observed(prices, relative_prices=True)
    assert tomorrow_dear["buy_dearer_36h"] == seen["buy_dearer_36h"]


def test_prices_are_compared_only_on_request_and_never_if_they_are_real_time():
    prices = np.linspace(0.1, 0.2, 72)
    assert "buy_rise_6h" not in observed(prices)
    assert "buy_rise_6h" not in observed(prices, "real-time", relative_prices=True)
