from pathlib import Path

import numpy as np
import pytest

from fqi_battery.evaluation.policies import model_names
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.tables import kpi_table
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.report.notices import result_warnings
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import profit
from tests.reports import (
    rule_as_model,
    small_sites,
)


def test_scores_are_the_simulators_own():
    sites = small_sites("ab", years=1, battery={"initial_health": 0.9})
    results = score_all({"Agent": rule_as_model()}, sites)
    expected = [profit(site.plant, simulate(site, ONLY_BATTERY)) for site in sites]
    assert results.final("OnlyBattery") == pytest.approx(expected)
    assert list(results.marks_s // 86400) == [*range(0, 365, 30), 365]
    assert results.curve("Agent", "profit")[0] == 0


def test_repeated_years_add_no_weeks():
    results = score_all({"Agent": rule_as_model()}, small_sites(days=73, years=2))
    assert (results.bootstrap.unit, results.bootstrap.count) == ("weeks", 10)
    totals = [*results.by_week.sum(axis=0), results.no_battery_by_week.sum()]
    assert totals == pytest.approx(results.bootstrap.means)


def test_homes_of_unequal_length_each_keep_their_own_end():
    once = {"time": {"repeat": False}}
    sites = [*small_sites("a", days=3, **once), *small_sites("b", days=9, **once)]
    results = score_all({"Agent": rule_as_model()}, sites)
    expected = [profit(site.plant, simulate(site, ONLY_BATTERY)) for site in sites]
    assert results.final("OnlyBattery") == pytest.approx(expected)


def test_end_of_life_is_when_the_calendar_says():
    # Idle and empty, f = 0.163924 takes 0.163924 / (1e-8 × e^−0.52) s, or 0.8743 years.
    sites = small_sites(years=1, ageing={"calendar_per_s": 1e-8})
    results = score_all({"Agent": rule_as_model()}, sites)
    idle = kpi_table(results).set_index("policy").loc["OnlyGrid"]
    assert idle.end_of_life_year == pytest.approx(0.8743, abs=1e-3)
    assert idle.degradation > 0.2
    assert "reaches its end of life in 1 of 1 home" in result_warnings(results)[0]


def test_synthetic_training_data_mark_only_what_was_fitted_on_them():
    kpis = kpi_table(score_all({"Agent": rule_as_model(synthetic=True)}, small_sites()))
    assert list(kpis.policy[kpis.made_up]) == ["Agent", "TunedRule", "TimerRule"]
    assert np.isnan(kpis.end_of_life_year).all()


@pytest.mark.parametrize(
    ("folders", "names"),
    [
        (["x/MPC"], ["Agent"]),
        (["x/a", "x/b"], ["a", "b"]),
        (["x/model", "y/model"], ["x/model", "y/model"]),
        (["x/MPC", "x/b"], ["x/MPC", "b"]),
        (["p/x/m", "q/x/m"], ["x/m", "x/m (2)"]),
    ],
)
def test_models_get_distinct_names(folders, names):
    assert model_names([Path(folder) for folder in folders]) == names
