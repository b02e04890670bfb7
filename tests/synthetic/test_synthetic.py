import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fqi_battery.runtime.errors import InputError
from fqi_battery.synthetic.home import make_home
from fqi_battery.synthetic.variation import ar1_noise


@pytest.fixture(scope="module")
def homes():
    return [make_home(seed) for seed in range(12)]


def daily_anomaly(power_kw):
    daily = power_kw.resample("D").sum()
    return daily / daily.rolling(31, center=True, min_periods=1).mean() - 1


def test_a_home_is_every_hour_of_2023_without_a_zone(homes):
    index = homes[0].index
    assert (index.name, index.tz, len(index)) == ("timestamp", None, 8760)
    assert index[0] == pd.Timestamp("2023-01-01 00:00")
    assert (index.diff()[1:] == pd.Timedelta(hours=1)).all()


def test_load_and_pv_are_whole_watts_and_never_negative(homes):
    for home in homes:
        assert list(home.dtypes.items()) == [("load_kw", float), ("pv_kw", float)]
        assert (home >= 0).all(axis=None)
        assert home.equals(home.round(3))


def test_the_same_seed_gives_the_same_home(homes):
    assert make_home(3).equals(homes[3])


@pytest.mark.parametrize("column", ["load_kw", "pv_kw"])
def test_two_seeds_share_neither_their_busy_days_nor_their_weather(homes, column):
    assert abs(daily_anomaly(homes[0][column]).corr(daily_anomaly(homes[1][column]))) < 0.25


def test_a_negative_seed_is_refused():
    with pytest.raises(InputError, match="Give 0 or more"):
        make_home(-1)


def test_pv_peaks_at_the_peak_load(homes):
    assert all(home.pv_kw.max() == home.load_kw.max() for home in homes)


def test_there_is_no_pv_at_night(homes):
    assert all(home.pv_kw.between_time("21:00", "03:00").max() == 0 for home in homes)


def test_cloudy_days_come_in_spells(homes):
    assert np.mean([daily_anomaly(home.pv_kw).autocorr() for home in homes]) > 0.15


def test_evenings_are_busier_than_nights(homes):
    for home in homes:
        by_hour = home.load_kw.groupby(home.index.hour).mean()
        assert by_hour.loc[19:22].mean() > 1.3 * by_hour.loc[2:5].mean()


def test_every_household_leaves_only_its_base_load_on_for_some_summer_days(homes):
    for home in homes:
        summer_kw = home.load_kw.loc["2023-07":"2023-09"]
        assert 0 < summer_kw.rolling(72).max().min() < 0.25


def test_the_average_home_lies_within_the_range_of_real_italian_homes(homes):
    year = pd.concat(homes)
    month = year.index.month
    winter, summer = year[month.isin([12, 1, 2])], year[month.isin([6, 7, 8])]
    assert 1504 < 8760 * year.load_kw.mean() < 4763
    assert 2230 < 8760 * year.pv_kw.mean() < 5476
    assert 0.16 < year.min(axis=1).sum() / year.pv_kw.sum() < 0.40
    assert 0.28 < winter.pv_kw.mean() / summer.pv_kw.mean() < 0.42
    assert 0.44 < np.mean([home.load_kw.autocorr(1) for home in homes]) < 0.75
    assert 0.14 < np.mean([home.load_kw.autocorr(24) for home in homes]) < 0.57


def test_the_noise_has_unit_variance_and_the_persistence_asked_for():
    noise = pd.Series(ar1_noise(50_000, np.random.default_rng(0), persistence=0.7))
    assert noise.std() == pytest.approx(1, abs=0.02)
    assert noise.autocorr() == pytest.approx(0.7, abs=0.02)


def test_pvlib_is_not_imported_until_a_home_is_made():
    code = "import sys, fqi_battery.synthetic.home; assert 'pvlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
