import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.simulated_forecasts import with_simulated_forecast
from fqi_battery.series.forecasts import IRRADIANCE, ISSUED, LEAD
from tests.homes import files_of, readings, site_of, write_home


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_simulated_forecast_beats_the_mean_day_but_is_far_from_the_truth(minutes):
    load, pv = readings(days=200, minutes=minutes)
    series = with_simulated_forecast(site_of(load, pv, minutes), np.random.default_rng(0)).series
    days, forecast = pv.reshape(200, -1), series["pv_forecast_kw"].reshape(200, -1)
    assert 0.4 < (forecast - days).sum(axis=1).std() / days.sum(axis=1).std() < 0.9
    assert forecast.sum() == pytest.approx(days.sum(), rel=0.05)
    assert forecast.min() == forecast[:, : 5 * 60 // minutes].max() == 0
    issues = np.unique(series.local_s - 3600 * series[LEAD])
    assert set(np.diff(issues)) == {86400}


def test_extending_goes_on_simulating(homes, tmp_path):
    options = {"years": 0.02, "simulate_forecasts": True}
    whole = api.collect(homes, tmp_path / "whole", episodes=5, **options)
    api.collect(homes, tmp_path / "parts", episodes=4, jobs=1, **options)
    assert files_of(api.extend_dataset(tmp_path / "parts", 5).folder) == files_of(whole.folder)
    rows = pd.read_parquet(whole.folder / "transitions")
    assert rows[["pv_forecast_kw", LEAD]].notna().all(axis=None)
    assert set(rows) <= set(whole.manifest.units)


@pytest.mark.parametrize("options", [{}, {"mix": True, "simulate_forecasts": True}], ids=str)
def test_real_forecasts_stay_with_their_pv_and_their_issue(tmp_path, options):
    files = [write_home(tmp_path / f"{seed}.csv", seed) for seed in range(2)]
    for file in files:
        table = pd.read_csv(file, parse_dates=["timestamp"])
        issued = table["timestamp"] - pd.to_timedelta((1000 * table["pv_kw"]).round(), "s")
        table.assign(**{IRRADIANCE: table["pv_kw"], ISSUED: issued}).to_csv(file, index=False)
    dataset = api.collect(files, tmp_path / "d", episodes=1 + len(options), years=0.05, **options)
    dataset.verify()
    rows = pd.read_parquet(dataset.folder / "transitions").query("episode == 0")
    assert dataset.manifest.format_version == 3
    assert "pv_forecast_kw" not in rows
    assert rows[IRRADIANCE].corr(rows["pv_kw"]) == pytest.approx(1)
    assert 3.6 * rows[LEAD].to_numpy() == pytest.approx(rows[IRRADIANCE], abs=1e-5)
