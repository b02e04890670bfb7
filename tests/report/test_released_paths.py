"""The functions that docs/reference/report.md names by module path."""

import pytest

from fqi_battery.evaluation.scores import common_calendar
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.report.scores import score_run
from fqi_battery.report.scoring import score_all
from fqi_battery.report.tables import kpi_table, summary_table
from fqi_battery.runtime.progress import silent
from fqi_battery.simulation.episode import simulate
from tests.reports import rule_as_model, small_sites


def test_they_give_the_scores_without_a_page():
    sites, recorded = small_sites("ab"), []
    results = score_all(
        {"Mine": rule_as_model()}, sites, lambda name, *_: recorded.append(name), silent, None
    )
    kpis, summary = kpi_table(results=results), summary_table(results=results)
    names = ["Mine", "OnlyGrid", "OnlyBattery", "SoC20-80", "TunedRule", "TimerRule"]
    names += ["MPC", "ScenarioMPC", "Hindsight"]
    assert list(summary.policy) == names
    assert recorded == 2 * names

    outcomes, calendar = simulate(sites[0], ONLY_BATTERY), common_calendar(sites)
    score = score_run(site=sites[0], outcomes=outcomes, calendar=calendar, surprise_kw=None)
    profit = kpis.set_index(["policy", "home"]).profit["OnlyBattery", "a"]
    assert score.curves[0, -1] == pytest.approx(profit)
