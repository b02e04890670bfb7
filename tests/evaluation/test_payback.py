import math
from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.evaluation.finance import Terms, appraise
from fqi_battery.evaluation.life import life_of_run
from fqi_battery.evaluation.lifetime import Lifetime, lifetimes, played_once
from fqi_battery.evaluation.payback import Payback, appraise_policies, under_own_law
from fqi_battery.evaluation.policies import UserFunctions
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.scores import common_calendar, score_without_battery
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.report.payback import verdict
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import cash_without_battery, profit
from tests.reports import rule_as_model, small_sites


def lifetime_of(site, policy=ONLY_BATTERY):
    site = played_once(site)
    return next(iter(lifetimes(site, policy, common_calendar([site]), 20).values()))


def given(*savings, life_years=10, weeks=(0.0,), rate=0.0):
    """Homes whose 2 kWh cost 750, and save so much each year."""
    sites = [replace(small_sites(days=2)[0], steps=8760)] * len(savings)
    lives = [Lifetime(2.0, np.array([x]), life_years, np.array(weeks)) for x in savings]
    return Payback(sites, lives, Terms(rate))


def unscored(sites, model=None):
    """All that the verdict reads of a report's results, as the baselines are slow to play."""
    results = Results({"Agent": model}, sites, *[None] * 9)
    vars(results)["agent"] = "Agent"
    return results


def said(payback, **other_laws):
    return verdict(unscored(payback.sites), {"Agent": {"xu": payback, **other_laws}})


def test_the_length_of_the_run_changes_no_word_of_the_verdict():
    """The agent plans, so over the run itself its price of wear follows the run's length."""
    model, verdicts, in_run = rule_as_model(), set(), []
    model.policy = MPC()
    for years in (1, 8, 12):
        (site,) = small_sites(days=4, years=years, tariff={"buy": 0.3})
        results = unscored([site], model)
        verdicts.add(verdict(results, appraise_policies(results)))
        without = score_without_battery(site, common_calendar([site]))
        in_run.append(profit(site.plant, simulate(site, model.policy)) - without.profit)
    assert min(in_run) < 0 < max(in_run)
    assert len(verdicts) == 1
    assert "break-even battery price" in verdicts.pop()


@pytest.mark.parametrize("preset", ["thesis", "home-lfp"])
def test_two_plays_of_the_data_give_the_savings_and_life_of_a_whole_life(preset):
    (site,) = small_sites(days=365, years=20, battery={"preset": preset, "capacity_kwh": 5})
    outcomes, found = simulate(site, ONLY_BATTERY), lifetime_of(site)
    saved = outcomes["cash"].reshape(20, -1) - cash_without_battery(site.plant, site.inputs)
    life_years = life_of_run(site, outcomes).expected_years
    expected = saved.sum(axis=1)[: int(life_years)]
    assert expected[-1] < 0.93 * expected[0]
    assert found.yearly_savings[: len(expected)] == pytest.approx(expected, rel=0.01)
    assert found.life_years == pytest.approx(life_years, rel=0.03)


@pytest.mark.parametrize(("health", "kwh"), [(1, 8), (0.95, 6)])
def test_an_aged_battery_costs_the_share_that_is_left(health, kwh):
    (site,) = small_sites(battery={"capacity_kwh": 8, "initial_health": health})
    assert lifetime_of(site).bought_kwh == pytest.approx(kwh)


def test_a_users_policy_is_appraised_without_being_asked_again():
    steps = []

    def follow(now):
        steps.append(now.step)
        return now.load_kw - now.pv_kw

    own = UserFunctions({"Mine": follow})
    paybacks = appraise_policies(score_all({"A": rule_as_model()}, small_sites(days=3), own=own))
    mine, ordinary = (under_own_law(paybacks, name).npv.value for name in ("Mine", "OnlyBattery"))
    assert mine == pytest.approx(ordinary)
    assert steps == list(range(72))


def test_at_the_break_even_price_the_net_present_value_is_zero():
    price = given(100, 60, rate=0.05).break_even_per_kwh
    assert appraise(2 * price, [80], 10, Terms(0.05)).npv == pytest.approx(0, abs=1e-9)


def test_with_few_homes_the_interval_comes_from_the_weeks():
    # The sum of 52 weeks of 1 or 3 has a standard error of 7.2, so ±14.6 a year with Student's t.
    found = given(104, weeks=[1.0, 3.0] * 26)
    assert found.npv == pytest.approx((290, 290 - 146, 290 + 146), abs=10)
    assert found.payback_years == pytest.approx((750 / 104, 750 / 118.6, 750 / 89.4), abs=0.1)


def test_the_mean_home_pays_back_within_the_mean_life():
    # Together they save 1,600 for 1,500, though by the mean life of 8 years only 1,200.
    short, long = (given(100, life_years=years) for years in (4, 12))
    both = Payback([*short.sites, *long.sites], [*short.lifetimes, *long.lifetimes], short.terms)
    assert both.payback_years.value == pytest.approx(7.5)


def test_homes_that_save_faster_and_wear_out_sooner_widen_the_payback_interval():
    # Each saves 1,000 in its life, so it has paid back after three quarters of 5 or of 10 years.
    lives = [given(1000 / years, life_years=years).lifetimes[0] for years in (5, 10) * 3]
    found = replace(given(*[0] * 6), lifetimes=lives).payback_years
    assert found.low < 4.5 < found.value < 6.75 < found.high


def test_a_battery_that_pays_is_told_so():
    assert said(given(100)) == (
        "Under Agent the battery pays: over a life of 10 years, it has a net present value at 0% "
        "of +250 EUR. It costs 750, and it saves 100 in the first year. It earns its cost back in "
        "7.5 years. The break-even battery price is 500 EUR per kWh; this one costs 375."
    )


def test_a_payback_that_comes_too_late_for_the_rate_does_not_pay():
    words = said(given(80, rate=0.05))
    assert "does not pay" in words
    assert "of −132 EUR" in words
    assert "back in 9.4 years, too late to return 5% a year." in words


def test_a_verdict_that_could_be_chance_says_so():
    found = given(40, 60, 80, 100, 120)
    assert math.isinf(found.payback_years.high)
    assert "so that could be chance" in said(found)
    assert "to never)" in said(found)


def test_without_savings_no_price_would_make_it_pay():
    assert said(given(-5)).endswith(
        "it loses 5 in the first year. It never earns its cost back. Over its life it saves "
        "nothing on the bill, so no price would make it pay."
    )


def test_a_verdict_that_another_law_would_turn_says_so():
    assert "law" not in said(given(100), kind=given(100, life_years=15))
    assert "is +250 under xu and −250 under harsh." in said(
        given(100), harsh=given(100, life_years=5)
    )
