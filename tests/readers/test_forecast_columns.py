import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.series.forecasts import IRRADIANCE, ISSUED, LEAD
from fqi_battery.sites.loading import load_sites
from tests.homes import write_series

BERLIN = "Europe/Berlin"
HOURS = pd.date_range("2024-03-29", periods=96, freq="h", tz=BERLIN)
ISSUES = HOURS - pd.Timedelta(hours=20)


def write(path, stamps=HOURS, issued=ISSUES):
    rising = np.arange(len(stamps))
    columns = {ISSUED: issued, "load_kw": 1 + rising / 100, "pv_kw": 2.0, IRRADIANCE: rising}
    return write_series(path, stamps, **columns)


def series_of(path, **time):
    return load_sites(path, api.Scenario(time={"repeat": False, **time}), 1, ())[0].series


@pytest.mark.parametrize("stamps", [HOURS, HOURS.tz_localize(None)], ids=["zoned", "bare"])
@pytest.mark.parametrize(
    "issued",
    [ISSUES, ISSUES.tz_convert("UTC"), ISSUES.tz_localize(None), ISSUES.as_unit("s").asi8],
    ids=["zoned", "utc", "bare", "unix"],
)
def test_issue_times_mean_the_same_however_they_are_written(tmp_path, stamps, issued):
    series = series_of(write(tmp_path / "home.csv", stamps, issued), timezone=BERLIN)
    assert set(series[LEAD]) == {20}
    assert list(series[IRRADIANCE]) == list(range(96))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_import_joins_a_forecast_with_a_home_and_keeps_its_gaps(tmp_path, suffix):
    table = pd.read_csv(write(tmp_path / "all.csv"))
    table[["timestamp", "load_kw", "pv_kw"]].to_csv(tmp_path / "home.csv", index=False)
    forecast = table[["timestamp", IRRADIANCE, ISSUED]].drop(range(24, 48))
    forecast.columns = ["time", "GHI forecast (W/m²)", "Issue time"]
    forecast.to_csv(tmp_path / "weather.csv", index=False)
    files, out = [tmp_path / "home.csv", tmp_path / "weather.csv"], tmp_path / f"out.{suffix}"
    imported = api.import_files(files, out)
    assert "forecast_issued: 20 to 20 hours ahead" in imported.summary
    assert imported.table[ISSUED][0] == "2024-03-28T03:00:00Z"
    expected = np.where(np.arange(96) // 24 == 1, np.nan, 20)
    assert np.array_equal(series_of(out)[LEAD], expected, equal_nan=True)


def test_an_irradiance_forecast_can_be_named(tmp_path):
    path = write_series(tmp_path / "home.csv", HOURS, load_kw=1.0, pv_kw=2.0, shortwave=range(96))
    imported = api.import_files([path], None, columns=[("irradiance_forecast", "shortwave")])
    assert list(imported.table[IRRADIANCE]) == list(range(96))


def test_several_issues_for_one_time_are_refused_with_the_mend(tmp_path):
    path = write_series(
        tmp_path / "archive.csv",
        HOURS.repeat(2),
        **{IRRADIANCE: range(192), ISSUED: ISSUES.repeat(2) + pd.to_timedelta([0, 6] * 96, "h")},
    )
    with pytest.raises(api.InputError, match="one row for each time, from one issue"):
        api.import_files([write_series(tmp_path / "home.csv", HOURS, load_kw=1.0), path], None)


def test_a_bad_issue_time_is_named(tmp_path):
    issued = [*ISSUES[:5], "yesterday", *ISSUES[6:]]
    with pytest.raises(api.InputError, match=r"home.csv, line 7: .* is not a date"):
        series_of(write(tmp_path / "home.csv", issued=issued))


def test_a_zoned_issue_time_needs_the_rows_zone(tmp_path):
    path = write(tmp_path / "home.csv", HOURS[:30].tz_localize(None), ISSUES[:30])
    with pytest.raises(api.InputError, match=r"line 2: 'forecast_issued' has a UTC .* time zone"):
        series_of(path)
