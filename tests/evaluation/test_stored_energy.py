"""Unequal charge at the start or the end makes no lead."""

from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.evaluation.policies import UserFunctions
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.tables import kpi_table
from fqi_battery.policies.idle import Idle
from fqi_battery.report.answer import answer
from fqi_battery.simulation.episode import simulate
from fqi_battery.sites.site import Recording, Repetition
from tests.homes import site_of
from tests.reports import small_market

AGELESS = {"cycle_life": 1e12, "calendar_life_years": 1e12}
EMPTIES_ONCE = UserFunctions({"Mine": lambda now: max(now.load_kw - now.pv_kw, 0.0)})


def dark_home(initial_soc, **settings):
    """Three days of 1 kW at 0.15, and 10 kWh that nothing can be earned with."""
    battery = {"capacity_kwh": 10, "initial_soc": initial_soc, "max_c_rate": 1}
    return site_of(np.ones(72), np.zeros(72), battery=battery, **settings)


def test_emptying_a_full_battery_once_does_not_beat_the_idle_rule():
    results = score_all({}, [dark_home(1.0)], own=EMPTIES_ONCE)
    assert results.lead("Mine", "OnlyGrid").value == pytest.approx(0, abs=1e-9)
    assert "Mine earns the same as" in answer(results)


def test_charge_that_is_used_up_or_bought_at_the_end_makes_no_lead():
    mine = {"Empties": lambda now: now.load_kw, "Fills": lambda now: -1.0, "Rests": lambda now: 0.0}
    site = dark_home(0.5, ageing=AGELESS, grid={"charge_from_grid": True})
    results = score_all({}, [site], own=UserFunctions(mine))
    kpis = kpi_table(results).set_index("policy").loc[list(mine)]
    assert kpis.profit.tolist() == pytest.approx([-10.05, -11.55, -10.8], abs=1e-4)
    assert kpis.stored_energy_value.tolist() == pytest.approx([-0.75, 0.75, 0], abs=1e-4)
    for name in results.names:
        assert results.lead(name, "Rests").value == pytest.approx(0, abs=1e-4)
        assert results.over_no_battery(name).value == pytest.approx(0, abs=1e-4)
    assert results.by_week.sum(axis=0) == pytest.approx(-10.8, abs=1e-4)


def test_a_logged_battery_that_stayed_full_is_not_beaten_by_emptying():
    stayed = Repetition(np.zeros(72), np.ones(72))
    site = replace(dark_home(1.0, ageing=AGELESS), recording=Recording(stayed, stayed))
    sentence = answer(score_all({}, [site], own=EMPTIES_ONCE))
    assert "the same as Recorded" in sentence
    assert "its bill is 1.50 lower" in sentence
    assert sentence.endswith("The charge that it ends with is worth 1.50 less.")


@pytest.mark.parametrize(("ageing", "last_soc"), [({}, 0.0), ({"depth_law": "exponential"}, 0.5)])
def test_an_idle_market_battery_sells_its_charge_only_if_holding_it_wears(ageing, last_soc):
    (site,) = small_market(step_s=3600, ageing=ageing)
    assert simulate(site, Idle())["soc"][-1] == pytest.approx(last_soc)
