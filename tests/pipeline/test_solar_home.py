"""The solar-home pipeline is the published bench."""

import pytest

from benchmarks import solar_home
from fqi_battery.pipeline.settings import find_pipeline, read_pipeline
from tests.homes import REAL_DATA, needs_real_data

SCENARIOS = read_pipeline(find_pipeline("solar-home"))[1]


@needs_real_data
def test_the_policies_that_need_no_training_cost_what_was_published():
    costs = solar_home.daily_costs(REAL_DATA / "solarhome/home.csv", SCENARIOS.test, [])
    assert costs["No battery"] == pytest.approx(1.6249, abs=5e-5)
    assert costs["OnlyBattery"] == pytest.approx(0.5634, abs=5e-5)
    # The optimum is 0.3538, and Hindsight plans on a grid of SoCs.
    assert 0.3537 < costs["Hindsight"] < 1.01 * 0.3538


@pytest.mark.parametrize(
    ("count", "dates"),
    [(0, "2011-11-28 2011-11-29 2011-12-28"), (1, "2011-10-29 2011-10-30 2011-11-28")],
)
def test_training_ends_before_the_month_that_is_scored(count, dates):
    train, test = solar_home.earlier(SCENARIOS, count)
    assert f"{train.time.end} {test.time.start} {test.time.end}" == dates
