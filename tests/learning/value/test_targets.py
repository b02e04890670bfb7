"""The λ-returns, the bounds and the tie-breaking, on cases that can be worked out by hand."""

import numpy as np
import pytest

from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.policies.planning.backup import lambda_returns
from fqi_battery.policies.planning.bounds import slope_bounds
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.policies.rules import BASELINES
from fqi_battery.simulation.episode import simulate
from tests.homes import NO_WEAR, readings, site_of


@pytest.mark.parametrize(
    ("fitted_slope", "decay", "expected"),
    [
        (0.5, 0.0, [1.0, 0.5, 0.5]),
        (0.5, 1.0, [1.0, 3.0, 0.0]),
        (0.5, 0.5, [1.0, 1.75, 0.25]),
        (2.0, 1.0, [3.0, 0.0, 0.0]),
    ],
)
def test_a_move_is_chosen_on_the_fit_and_valued_on_what_came_next(fitted_slope, decay, expected):
    """Two hours each need 0.25 of the battery, first at a price of 1 and then at 3.

    If the fit says that a kWh is worth 0.5, the first quarter serves the first hour, and only the
    second is left for the dear one. If it says 2, the first quarter waits. The last fit is 0.
    """
    plant = site_of(*readings(), battery=NO_WEAR | {"capacity_kwh": 1, "max_c_rate": 1}).plant
    costs = build_stage_cost(plant, 8)._replace(health=1.0)
    exogenous = np.array([[0, 1, 0, 1, 0], [0.25, 1, 0, 1, 0], [0.25, 3, 0, 1, 0]], float)
    fitted = np.repeat(np.float32([[0], [fitted_slope], [0]]), 20, axis=1)
    targets = lambda_returns(costs, exogenous, fitted, decay)
    assert targets[0] == pytest.approx(np.repeat(expected, [5, 5, 10]), abs=1e-5)


def test_a_kwh_is_worth_no_more_than_the_dearest_price_after_losses():
    tariff = {
        "buy": {"default": 0.2, "periods": [{"price": 0.5, "start": "17:00", "end": "19:00"}]}
    }
    battery = NO_WEAR | {"discharge_efficiency": 0.9}
    lookahead, _ = Lookahead.over(
        site_of(*readings(), battery=battery, tariff=tariff), TypicalDay()
    )
    low, high = slope_bounds(lookahead)
    assert high / lookahead.costs.health == pytest.approx(0.45, abs=1e-4)
    assert low == pytest.approx(0, abs=1e-4)


def test_where_moves_tie_the_load_is_served_and_the_pv_stored():
    """Without wear or exports, self-use is optimal, and so are many plans that put it off."""
    site = site_of(*readings(), battery=NO_WEAR | {"capacity_kwh": 4}, grid={"export_limit_kw": 0})
    planned, self_use = simulate(site, MPC()), simulate(site, BASELINES["OnlyBattery"])
    assert planned["cash"].sum() == pytest.approx(self_use["cash"].sum(), rel=1e-4)
