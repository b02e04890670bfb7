import math

import pytest

from fqi_battery.evaluation.finance import Terms, appraise, purchase_cost
from fqi_battery.runtime.errors import InputError


def test_payback_and_net_present_value_equal_a_case_worked_on_paper():
    """4 kWh at 200 and 200 fixed, for 3.5 years, at 5%, with prices that rise by 10% a year.

    year   saving                 cash so far   discounted
    1      400                    -600          400 / 1.05       = 380.95
    2      380 * 1.1     = 418    -182          418 / 1.1025     = 379.14
    3      360 * 1.21    = 435.6  +253.6        435.6 / 1.157625 = 376.29
    3.5    340 * 1.331/2 = 226.27 +479.87       226.27 / 1.18621 = 190.75
    """
    cost = purchase_cost(4, 200, fixed_cost=200)
    found = appraise(cost, [400, 380, 360, 340], 3.5, Terms(0.05, price_change=0.1))
    assert (found.cost, found.saving_first_year) == (1000, 400)
    assert found.years == (0, 1, 2, 3, 3.5)
    assert found.cumulative_cash == pytest.approx((-1000, -600, -182, 253.6, 479.87))
    assert found.payback_years == pytest.approx(2 + 182 / 435.6)
    assert found.npv == pytest.approx(327.13, abs=0.01)
    assert found.break_even_per_kwh(4, fixed_cost=200) == pytest.approx(281.78, abs=0.01)


def test_a_level_saving_is_worth_what_the_annuity_tables_say():
    assert appraise(0, [100], 10, Terms(0.05)).npv == pytest.approx(772.17, abs=0.01)


@pytest.mark.parametrize("life_years", [60, math.inf, math.nan])
def test_nothing_is_saved_after_the_longest_life(life_years):
    found = appraise(2500, [100], life_years, Terms(0.0))
    assert (found.life_years, found.npv, found.pays) == (20, -500, False)
    assert math.isnan(found.payback_years)


def test_a_battery_can_pay_back_and_still_earn_less_than_the_rate():
    found = appraise(950, [100], 10)
    assert found.payback_years == pytest.approx(9.5)
    assert not found.pays


def test_a_payback_that_later_losses_undo_does_not_count():
    assert math.isnan(appraise(100, [150, -100], 2).payback_years)
    assert appraise(100, [150, -100, 100], 3).payback_years == pytest.approx(2.5)


def test_no_price_breaks_even_if_the_savings_do_not_cover_the_fixed_cost():
    assert math.isnan(appraise(2000, [50], 10).break_even_per_kwh(5, fixed_cost=1000))


def test_a_free_battery_pays_back_at_once_and_a_spent_one_never():
    assert appraise(0, [10], 5).payback_years == 0
    assert appraise(100, [10], 0).npv == -100


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"discount_rate": 3}, "0.03 for 3%"),
        ({"price_change": math.nan}, "yearly price change"),
        ({"longest_life_years": 0}, "above 0"),
    ],
)
def test_terms_that_make_no_sense_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        Terms(**terms)
