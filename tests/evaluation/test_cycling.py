import numpy as np
import pytest
import rainflow

from fqi_battery.evaluation.cycling import DEPTH_EDGES, cycling_of, depths_of
from fqi_battery.evaluation.penalties import penalties_in, penalties_of_run
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.tables import kpi_table, summary_table
from fqi_battery.forecasting.protocol import Forecast
from fqi_battery.simulation.episode import simulate
from tests.homes import Requests, site_of
from tests.reports import (
    rule_as_model,
)

TWO_DAYS = np.array([0.5, 0.9, 0.9, 0.1, 0.1, 0.3, 0.3, 0.5, 0.5])
"""In steps of six hours."""


def test_depth_of_discharge_is_the_mean_of_each_days_range():
    assert cycling_of(TWO_DAYS, 4).depth_of_discharge == pytest.approx((0.8 + 0.4) / 2)


def test_part_of_a_day_counts_only_if_it_is_all_there_is():
    assert cycling_of(TWO_DAYS[:7], 4).depth_of_discharge == pytest.approx(0.8)
    assert cycling_of(TWO_DAYS[:3], 4).depth_of_discharge == pytest.approx(0.4)


def test_a_move_is_split_among_the_bands_that_it_crosses():
    # Up, down and up: A 0.1 + 0.1, B 0.2 + 0.2, C 0.1 + 0.2 + 0.1, D 0.3 + 0.3, of 1.6.
    assert cycling_of(TWO_DAYS, 4)[1:5] == pytest.approx((0.125, 0.25, 0.25, 0.375))


def test_deep_discharge_starts_and_ends_within_a_step():
    hours = 6 * (3 / 8 + 3 + 1 / 2)
    assert cycling_of(TWO_DAYS, 4).deep_discharge_h_per_day == pytest.approx(hours / 2)


def test_a_battery_that_rests_a_rounding_error_below_40_percent_is_not_deep():
    resting = cycling_of(np.full(25, 0.7 - 0.3), 24)
    assert resting.deep_discharge_h_per_day == resting.depth_of_discharge == 0
    assert np.isnan(resting[1:5]).all()


def test_half_cycles_count_half_in_the_bin_that_ends_at_their_depth():
    depths = depths_of(np.array([0.2, 0.8, 0.75, 0.8, 0.2, 0.8]))
    assert list(depths.cycles) == [0, 0, 0, 0, 1, 0, 0, 1.5, 0, 0]
    assert depths.full_cycles[[4, 7]] == pytest.approx([0.05, 0.9])


def test_the_histogram_is_that_of_the_rainflow_package():
    rng = np.random.default_rng(0)
    moves = rng.normal(size=20_000) * 10 ** rng.uniform(-4, -0.7, 20_000)
    levels = 0.5 + 0.5 * np.sin(np.cumsum(moves))
    depth, count = np.array(rainflow.count_cycles(levels)).T
    depths = depths_of(levels)
    assert depths.cycles.all()
    assert list(depths.cycles) == list(np.histogram(depth, DEPTH_EDGES, weights=count)[0])
    assert depths.full_cycles.sum() == pytest.approx(np.abs(np.diff(levels)).sum() / 2)


def test_the_band_penalty_counts_the_hours_that_end_outside_it():
    site = site_of(
        np.zeros(48),
        np.zeros(48),
        minutes=30,
        battery={"capacity_kwh": 10, "max_c_rate": 2},
        grid={"charge_from_grid": True},
        shaping={"low_soc_per_hour": 3, "high_soc_per_hour": 1},
    )
    # Four steps empty, four half full, and forty at 90%.
    outcomes = simulate(site, Requests([0] * 4 + [-10, 0, 0, 0, -8] + [0] * 39))
    assert penalties_in(site.conditions.scenario) == ["soc_band_penalty"]
    assert penalties_of_run(site, outcomes).soc_band_penalty == pytest.approx(-(2 * 3 + 20 * 1))


class TwoKilowatts:
    def forecast(self, window, origins):
        return Forecast(np.full((len(origins), 36), 2.0), np.zeros((len(origins), 36)))


def test_shaping_uses_the_first_models_forecast_and_stays_out_of_profit():
    def kpis(**shaping):
        battery = {"capacity_kwh": 100, "initial_soc": 1.0}
        site = site_of([1.0, 3.0] * 12, np.zeros(24), battery=battery, shaping=shaping)
        models = {"first": rule_as_model(), "second": rule_as_model()}
        models["first"].forecaster = TwoKilowatts()
        results = score_all(models, [site])
        return kpi_table(results).set_index("policy"), summary_table(results).set_index("policy")

    (plain, _), (shaped, summary) = kpis(), kpis(forecast_error_per_kwh=0.5)
    # It covers the load, and twelve of those kWh come while the load is below the forecast.
    assert shaped.forecast_error_penalty["OnlyBattery"] == pytest.approx(-6)
    assert summary.forecast_error_penalty["OnlyBattery"] == pytest.approx(-6)
    assert list(shaped.drop(columns="forecast_error_penalty")) == list(plain)
    assert list(shaped.profit) == list(plain.profit)
