import numpy as np
import pytest

from fqi_battery.policies.planning.backup import backup, value_at_knots
from fqi_battery.policies.planning.greedy import best_move
from fqi_battery.policies.planning.greedy import move_value as q_value
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.planning.stage_cost import Exogenous, build_stage_cost
from fqi_battery.policies.rules import BASELINES, Rule
from fqi_battery.policies.tuning import tune_rule
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import profit
from tests.homes import readings, site_of


def test_knowing_more_earns_more():
    site = site_of(*readings(days=60), years=8, tariff={"buy": 0.25})
    best_rule, tuned, mpc, hindsight = (
        max(profit(site.plant, simulate(site, policy)) for policy in group)
        for group in (BASELINES.values(), [tune_rule([site])], [MPC()], [Hindsight()])
    )
    assert best_rule < tuned < hindsight
    assert best_rule < mpc < hindsight


def test_planning_on_ten_forecasts_earns_more_than_planning_on_one():
    site = site_of(*readings(days=60), years=8, tariff={"buy": 0.4})
    one, ten = (profit(site.plant, simulate(site, policy)) for policy in (MPC(), ScenarioMPC()))
    assert ten > one


def test_a_rule_waits_for_its_hour_and_stops_at_its_ceiling():
    out = simulate(site_of(*readings()), Rule(ceiling=0.3, from_hour=12))
    assert np.flatnonzero((out["battery_kw"] < 0).reshape(-1, 24).any(axis=0))[0] == 12
    assert out["soc"].max() == pytest.approx(0.3)


def test_the_backup_is_the_best_move_at_every_knot_even_if_w_is_not_concave():
    battery = {"max_c_rate": 0.33, "charge_efficiency": 0.9, "discharge_efficiency": 0.95}
    grid = {"charge_from_grid": True, "export_from_battery": True}
    # Without heat the best move is a breakpoint or a knot, which both search.
    site = site_of(*readings(), battery=battery, grid=grid, thermal={"resistance_k_per_w": 0})
    costs, rng = build_stage_cost(site.plant, 8), np.random.default_rng(0)
    for _ in range(50):
        now = Exogenous(rng.normal(0, 0.2), *rng.uniform(-0.1, 0.4, 2), 1.0, 0.0)
        after, before = rng.uniform(0, 0.3, 20).astype("f4"), np.empty(20, "f4")
        backup(costs, now, after, before, np.empty((3, 21)))
        knot_values, values = np.empty(21), []
        value_at_knots(costs, now, after, knot_values)
        for soc in np.linspace(0, 1, 21):
            move = best_move(costs, now, knot_values, soc, costs.health)
            values.append(q_value(costs, now, knot_values, soc, costs.health, move))
        assert before == pytest.approx(np.diff(values) / 0.05, abs=1e-6)


def test_a_repeated_series_is_planned_as_if_written_out():
    load, pv = readings(days=10)
    repeated = site_of(load, pv, years=80 / 365, tariff={"buy": 0.9})
    written_out = site_of(np.tile(load, 8), np.tile(pv, 8), years=80 / 365, tariff={"buy": 0.9})
    powers = [simulate(site, MPC())["battery_kw"] for site in (repeated, written_out)]
    assert powers[0].any()
    assert np.array_equal(*powers)
