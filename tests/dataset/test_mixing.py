from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.mixing import mixed_site
from fqi_battery.dataset.read import sites_of
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.site import build_sites
from tests.homes import NEW_YEAR_2023_S, files_of, write_series


def sunny_home(name, seed, days=365, north=1, noon=12.5, first_day=0):
    """Its days last 8 hours in winter and 16 in summer."""
    hours = 24 * first_day + np.arange(24 * days)
    daylight = 12 - north * 4 * np.cos(2 * np.pi * (hours // 24 + 10) / 365)
    from_noon = (hours + 0.5 - noon + 12) % 24 - 12
    sun = np.cos(np.pi * np.minimum(abs(from_noon) / daylight, 0.5)).round(6)
    pv = (1 + seed) * sun * np.repeat(np.random.default_rng(seed).uniform(0.5, 1, days), 24)
    columns = {"load_kw": np.full(len(pv), 1.0 + seed), "pv_kw": pv}
    return Series(name, name, NEW_YEAR_2023_S + first_day * DAY_S, HOUR_S, None, columns)


def mixes(homes, count=1, **settings):
    sites = build_sites(homes, load_conditions(api.Scenario(**settings)), 1)
    return [mixed_site(sites[0], sites, np.random.default_rng(seed)) for seed in range(count)]


def is_multiple(one, other):
    return np.allclose(one / one.sum(), other / other.sum())


def test_the_load_stays_and_the_pv_is_another_homes_at_a_plausible_size():
    home, other = sunny_home("a", 0), sunny_home("b", 5, first_day=-365)
    sites = mixes([home, other], 10, battery={"capacity_kwh": 10})
    for site in sites:
        assert (site.name, site.series.start_s) == ("a", home.start_s)
        assert np.array_equal(site.series["load_kw"], home["load_kw"])
        assert is_multiple(site.series["pv_kw"], other["pv_kw"])
        assert 0.75 < site.series["pv_kw"].max() / home["pv_kw"].max() < 1.3
    sizes = {site.plant.pack.rated_kwh for site in sites}
    assert len(sizes) == 10
    assert 7.1 < min(sizes) < 10 < max(sizes) < 14


@pytest.mark.parametrize("place", [{"north": -1}, {"noon": 2.5}, {"first_day": 200}])
def test_pv_from_elsewhere_rises_and_sets_with_the_homes_own(place):
    home = sunny_home("a", 0)
    pv = mixes([home, sunny_home("b", 1, **place)])[0].series["pv_kw"]
    assert not is_multiple(pv, home["pv_kw"])
    assert ((pv > 0) == (home["pv_kw"] > 0)).mean() > 0.98


@pytest.mark.parametrize("other", [{"first_day": 170}, {"north": -1}])
def test_a_home_keeps_its_pv_if_no_other_is_of_its_season(other):
    home = sunny_home("a", 0, days=20)
    (site,) = mixes([home, sunny_home("b", 1, days=20, **other)])
    assert is_multiple(site.series["pv_kw"], home["pv_kw"])


def test_a_single_home_gets_its_other_year():
    home = sunny_home("a", 0, days=731)
    pv = mixes([home])[0].series["pv_kw"]
    assert is_multiple(pv[:8760], home["pv_kw"][8760 : 2 * 8760])


def test_a_home_without_pv_gets_none():
    home = sunny_home("a", 0)
    home = replace(home, columns={**home.columns, "pv_kw": 0 * home["pv_kw"]})
    (site,) = mixes([home, sunny_home("b", 1)], battery={"capacity_kwh": 5})
    assert not site.series["pv_kw"].any()


@pytest.mark.parametrize(
    ("match", "time", "years"),
    [
        ("time", {}, {22, 23, 24}),
        ("calendar", {}, {22, 23, 24}),
        ("time", {"end": "2023-12-31"}, {22, 23}),
    ],
)
def test_every_price_year_that_is_allowed_is_drawn(tmp_path, match, time, years):
    stamps = pd.date_range("2022-01-01", "2024-12-31 23:00", freq="h")
    price = (stamps.year - 2000 + stamps.day_of_week / 10) / 100
    source = {"file": write_series(tmp_path / "p.csv", stamps, price=price), "match": match}
    sites = mixes([sunny_home("a", 0)], 16, tariff={"buy": source, "sell": source}, time=time)
    assert {int(100 * np.median(site.series["buy"])) for site in sites} == years
    for series in (site.series for site in sites):
        assert np.array_equal(series["buy"], series["sell"])
        assert match == "calendar" or round(1000 * series["buy"][0]) % 10 == 6  # A Sunday.


def test_a_mixed_dataset_is_alike_however_it_was_made(homes, tmp_path):
    def interrupt(task, done, total):
        raise KeyboardInterrupt

    options = {"years": 0.02, "mix": True}
    whole = api.collect(homes, tmp_path / "whole", episodes=6, jobs=1, **options)
    with pytest.raises(KeyboardInterrupt):
        api.collect(homes, tmp_path / "parts", episodes=4, progress=interrupt, **options)
    api.collect(homes, tmp_path / "parts", episodes=4, jobs=2, **options)
    assert files_of(api.extend_dataset(tmp_path / "parts", 6).folder) == files_of(whole.folder)

    plain = api.collect(homes, tmp_path / "plain", episodes=6, years=0.02)
    assert (plain.manifest.format_version, whole.manifest.format_version) == (2, 3)
    assert [one.home for one in whole.manifest.shards] == [s.home for s in plain.manifest.shards]
    assert len({shard.capacity_kwh for shard in whole.manifest.shards}) == 6
    assert [one.plant for one in sites_of(whole)] == [one.plant for one in sites_of(plain)]
