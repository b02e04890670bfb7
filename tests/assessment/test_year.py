from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.assessment.evaluate import learn_folds
from fqi_battery.assessment.own_history import Effort
from fqi_battery.assessment.results import Quote
from fqi_battery.assessment.year import ScoredYear
from fqi_battery.evaluation.finance import Terms
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.timeline import joined, month, weekday
from tests.assessed import TIME_OF_USE, assessed_home


def test_no_scored_week_is_trained_on():
    """Whatever a fold's weeks hold, its trees, timer and price of wear stay the same to the bit."""
    home, quote = assessed_home(days=56, first_day=120), Quote(5, 2000)

    def learned(series):
        year = ScoredYear.of(replace(home, series=series))
        return [
            (fold.agent.files(), fold.tuned[quote].timer, fold.tuned[quote].wear_price)
            for fold in learn_folds(year, [quote], Terms(), Effort(iterations=11, rows=2000))
        ]

    year = ScoredYear.of(home)
    scored = np.isin(np.arange(len(home.series)), year.source[year.fold == 0])
    changed = {name: np.where(scored, 2 * x + 0.1, x) for name, x in home.series.columns.items()}
    before, after = learned(home.series), learned(home.series.with_columns(**changed))
    assert before[0] == after[0]
    assert before[1][0] != after[1][0]


@pytest.mark.parametrize("days", [21, 90, 200, 364, 365])
def test_the_folds_share_out_the_year_and_train_on_each_other(days):
    year = ScoredYear.of(assessed_home(days))
    assert len(year.fold) == 8760
    for fold in (0, 1):
        scored_s = year.readings.series.local_s[year.source[year.fold == fold]]
        trained_s = year.training_site(fold).series.local_s
        assert not np.intersect1d(scored_s, trained_s).size
        assert len(np.union1d(scored_s, trained_s)) == 24 * days


def test_a_missing_season_is_filled_from_its_mirror_with_its_own_prices():
    autumn = {"default": 0.2, "periods": [{"price": 0.5, "months": [10]}]}
    year = ScoredYear.of(assessed_home(days=182, tariff={"buy": autumn}))
    series, copied_s = year.site.series, year.readings.series.local_s[year.source]
    october = month(series.local_s) == 10
    assert set(month(copied_s[october])) <= {2, 3}
    assert (weekday(copied_s) == weekday(series.local_s)).all()
    assert (series["buy"] == np.where(october, 0.5, 0.2)).all()
    assert year.season_gap < ScoredYear.of(assessed_home(days=60)).season_gap / 4


def test_of_two_years_the_last_is_scored_and_both_are_learned_from():
    home = assessed_home()
    later = replace(assessed_home(seed=1).series, start_s=home.series.end_s)
    year = ScoredYear.of(replace(home, series=joined(home.series, later)))
    assert (year.site.series["load_kw"] == later["load_kw"]).all()
    assert len(year.training_site(0).series) == 8760 + (year.fold == 1).sum()


def test_under_a_peak_charge_a_month_is_in_one_fold():
    year = ScoredYear.of(assessed_home(tariff=TIME_OF_USE["tariff"] | {"peak": {"per_kw": 5}}))
    assert (year.fold == (month(year.site.series.local_s) - 1) % 2).all()


def test_too_few_days_are_refused():
    with pytest.raises(InputError, match="20 days"):
        ScoredYear.of(assessed_home(days=20))
