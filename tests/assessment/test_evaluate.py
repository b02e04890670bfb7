from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.assessment.batteries import installed, value_of_life
from fqi_battery.assessment.evaluate import evaluate
from fqi_battery.assessment.lifetime import Controller, play_life
from fqi_battery.assessment.own_history import Effort
from fqi_battery.assessment.results import AGENT, ORDINARY, POLICIES, Quote
from fqi_battery.assessment.sizes import default_sizes
from fqi_battery.assessment.year import ScoredYear
from fqi_battery.evaluation.finance import Terms
from fqi_battery.evaluation.life import life_of_run
from fqi_battery.policies.rules import ONLY_BATTERY, ONLY_GRID
from fqi_battery.policies.timer import TimerRule
from fqi_battery.simulation.episode import simulate
from fqi_battery.sites.site import build_sites
from tests.assessed import TIME_OF_USE, assessed_home


def test_each_quote_has_a_result_for_each_policy(assessment):
    found = [(one.quote.size_kwh, one.quote.power_kw, one.policy) for one in assessment.results]
    assert found == [(*quote, policy) for quote in ((3, 1.5), (8, 3)) for policy in POLICIES]


def test_the_cheap_battery_pays_and_the_dear_one_does_not(assessment):
    assert assessment.pays
    assert assessment.recommended.quote.size_kwh == 3
    assert assessment.result(assessment.quotes[1], ORDINARY).appraisal.npv < 0
    assert assessment.model.conditions.scenario.battery == assessment.scenario.battery
    assert assessment.scenario.battery.capacity_kwh == 3


def test_agent_is_worth_more_than_the_ordinary_battery(assessment):
    for quote in assessment.quotes:
        agent, ordinary = (assessment.result(quote, one).appraisal for one in (AGENT, ORDINARY))
        assert agent.npv > ordinary.npv


def test_the_ordinary_battery_equals_a_plain_simulation(assessment):
    home, result = assessment.home, assessment.result(assessment.quotes[0], ORDINARY)
    (site,) = build_sites([home.series], home.conditions, 20, [3.0])
    outcomes = simulate(site, ONLY_BATTERY)
    net_kw = site.series["load_kw"] - site.series["pv_kw"]
    bill = np.sum(net_kw * np.where(net_kw > 0, site.series["buy"], 0.05))
    life = life_of_run(site, outcomes).end_year
    assert assessment.no_battery.bill == pytest.approx(bill)
    assert result.appraisal.life_years == pytest.approx(life)
    saved = outcomes["cash"][: 5 * 8760].sum() + 5 * bill
    assert result.appraisal.cumulative_cash[5] == pytest.approx(saved - 900)


def test_the_range_holds_the_figure_and_each_part(assessment):
    for result in assessment.results:
        assert set(result.parts) == {"ageing", "weeks", "prices"}
        for part in result.parts.values():
            npv = result.range.npv.low, part.npv.low, result.appraisal.npv, part.npv.high
            assert [*npv, result.range.npv.high] == sorted([*npv, result.range.npv.high])
            assert part.npv.low < part.npv.high


def test_the_example_weeks_are_of_both_seasons(assessment):
    summer, winter = assessment.weeks
    assert (summer.season, winter.season) == ("summer", "winter")
    assert summer.pv_kw.sum() > winter.pv_kw.sum()
    assert len(summer.soc[AGENT]) == 7 * 24


def test_each_controller_counts_only_in_its_own_fold():
    year = ScoredYear.of(assessed_home())
    site = installed(year.site, Quote(5, 0))
    controllers = [Controller(site, ONLY_BATTERY), Controller(site, ONLY_GRID)]
    power_kw = play_life(controllers, year.fold, Terms(longest_life_years=1)).first_year[
        "battery_kw"
    ]
    assert power_kw[year.fold == 0].any()
    assert not power_kw[year.fold == 1].any()


def test_a_life_that_is_not_played_whole_gives_nearly_the_same(monkeypatch):
    year = ScoredYear.of(assessed_home())
    controllers = [Controller(installed(year.site, Quote(5, 0)), ONLY_BATTERY)]
    whole = play_life(controllers, year.fold, Terms()).own
    monkeypatch.setattr("fqi_battery.assessment.lifetime.MOST_STEPS", 1)
    sampled = play_life(controllers, year.fold, Terms()).own
    assert sampled.years == pytest.approx(whole.years, rel=0.03)
    assert sampled.savings[:9] == pytest.approx(whole.savings[:9], rel=0.01)


def test_playing_month_by_month_under_a_peak_charge_changes_little():
    year = ScoredYear.of(assessed_home(tariff=TIME_OF_USE["tariff"] | {"peak": {"per_kw": 9}}))
    timer = TimerRule(level=0.6, cheap_up_to=0.1, peak_share=0.6, peak_reserve=0.3)
    controller = Controller(installed(year.site, Quote(5, 0)), timer)
    whole, by_month = (play_life([controller] * n, year.fold, Terms()).own for n in (1, 2))
    assert by_month.years == pytest.approx(whole.years, rel=0.01)
    assert by_month.savings[:10] == pytest.approx(whole.savings[:10], rel=0.01)


def test_a_life_is_worth_its_savings_unless_it_is_longer_than_counts():
    assert value_of_life(100, 10, Terms(discount_rate=0)) == pytest.approx(1000)
    assert value_of_life(100, 10, Terms()) == pytest.approx(100 * 0.7441 * 100 / 8.530, rel=1e-3)
    assert value_of_life(100, 60, Terms()) == 0
    assert value_of_life(-5, 10, Terms()) == 0


def test_with_no_pv_and_one_price_no_battery_pays():
    home = assessed_home(days=35, tariff={"buy": 0.3, "sell": 0.05})
    home = replace(home, series=home.series.with_columns(pv_kw=np.zeros(len(home.series))))
    quotes = [Quote(size, 400 * size) for size in default_sizes(home)[:2]]
    found = evaluate(home, quotes, Terms(longest_life_years=3), effort=Effort(2, 1000))
    assert not found.pays
    assert found.recommended.quote.size_kwh == quotes[0].size_kwh
    assert np.isnan(found.recommended.range.payback_years).all()
    assert "seasons" in found.recommended.parts
