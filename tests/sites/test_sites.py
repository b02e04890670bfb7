"""Markets and buildings: their files, their signals and their synthetic stand-ins."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.describe import describe
from fqi_battery.dataset.read import sites_of
from fqi_battery.learning.training_range import TrainingRange
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import build_sites
from tests.homes import REAL_DATA, needs_real_data, write_home, write_series

PER_MWH = {"column": "price", "scale": 0.001, "known": "real-time"}
OWN_SIGNAL = {"column": "fr_signal"}


def market(price=PER_MWH, signal=None, **time):
    return api.Scenario(
        site={"kind": "market"},
        battery={"capacity_kwh": 200, "max_c_rate": 0.6},
        grid={"charge_from_grid": True, "export_from_battery": True},
        tariff={"buy": price, "sell": price},
        regulation={"signal": signal},
        time={"repeat": False, **time},
    )


def building(kind="building", price=PER_MWH):
    return api.Scenario(site={"kind": kind}, tariff={"buy": price}, time={"repeat": False})


def sites(scenario, files=(), seeds=(0,)):
    return build_sites(load_homes(files, scenario, seeds), load_conditions(scenario), years=1)


def series(scenario, files=()):
    return sites(scenario, files)[0].series


def stamps(start, days, seconds, tz=None):
    return pd.date_range(start, periods=int(days * 86400 // seconds), freq=f"{seconds}s", tz=tz)


@pytest.fixture
def prices(tmp_path):
    """Five days at 15 minutes. The price is 20 plus the hour, and clocks skip an hour on day 2."""
    times = stamps("2023-03-11", 5, 900, "America/Chicago")
    return write_series(tmp_path / "prices.csv", times, price=20 + times.hour)


@pytest.fixture
def regulated(tmp_path):
    """A day at 10 s, whose signal repeats every minute."""
    times = stamps("2023-05-01", 1, 10)
    signal = np.resize([1, 0.5, 0, -0.5, -1, 0.6], len(times))
    return write_series(tmp_path / "site.csv", times, price=20 + times.hour, fr_signal=signal)


def test_a_market_is_its_prices_and_nothing_else(prices):
    found = series(market(), prices)
    assert (found.step_s, len(found), found.notes) == (900, 480, ())
    assert set(found.columns) == {"load_kw", "pv_kw", "buy", "sell", "ambient_c"}
    assert not found["load_kw"].any()
    assert not found["pv_kw"].any()
    assert found["buy"][[0, 4, 95]] == pytest.approx([0.020, 0.021, 0.043])
    assert found["sell"] == pytest.approx(found["buy"])


@pytest.mark.parametrize(
    ("time", "step_s", "start"),
    [
        ({}, 10, [1, 0.5, 0]),
        ({"step_seconds": 5}, 5, [1, 1, 0.5]),
        ({"step_seconds": 30}, 30, [0.5, -0.3, 0.5]),
        ({"step_minutes": 15}, 900, [0.1, 0.1, 0.1]),
    ],
)
def test_a_signal_is_averaged_or_held_to_the_step(regulated, time, step_s, start):
    found = series(market(signal=OWN_SIGNAL, **time), regulated)
    assert (found.step_s, len(found) * step_s) == (step_s, 86400)
    assert found["fr_signal"][:3] == pytest.approx(start)


def test_a_signal_that_the_scenario_does_not_name_is_left_out(regulated):
    assert "fr_signal" not in series(market(), regulated).columns


def test_any_dialect_of_a_markets_file_reads_alike(regulated, tmp_path):
    table = pd.read_csv(regulated, parse_dates=["timestamp"])
    table.columns = ["Time", "Price", "FR signal"]
    other = tmp_path / "other.csv"
    table.to_csv(other, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S", index=False)
    one, two = (series(market(signal=OWN_SIGNAL), path) for path in (regulated, other))
    assert (one.start_s, one.step_s) == (two.start_s, two.step_s)
    for name in ("buy", "fr_signal"):
        assert two[name] == pytest.approx(one[name])


def test_a_homes_seconds_are_averaged_to_a_minute(tmp_path):
    times = stamps("2023-05-01", 1, 10)
    path = write_series(tmp_path / "home.csv", times, load_kw=times.second / 10, pv_kw=1)
    (home,) = load_homes(path, api.Scenario(), ())
    assert home.step_s == 60
    assert home["load_kw"] == pytest.approx(2.5)


def test_whole_days_take_turns_by_the_local_clock(prices, tmp_path):
    # Two whole days a week apart, then half of a third. The value tells the day and the hour.
    times = stamps("2020-07-01", 1, 60).append(stamps("2020-07-08", 1.5, 60))
    signal = np.where(times.day == 1, 1, -1) * (times.hour + 1) / 100
    path = write_series(tmp_path / "regd.csv", times, fr_signal=signal)
    site = sites(market(signal={"file": path, "match": "days"}), prices)[0]
    clock = pd.to_datetime(site.series.local_s, unit="s")
    assert site.series.step_s == 60
    expected = np.where(clock.day % 2, 1, -1) * (clock.hour + 1) / 100
    assert site.series["fr_signal"] == pytest.approx(expected.to_numpy())
    assert site.conditions.notes == [
        "regd.csv: days that are not whole are left out: 1, the first 2020-07-09."
    ]


def test_dates_select_from_a_market(prices):
    scenario = market(signal={"made_up": 1}, start="2023-03-13", end="2023-03-14")
    (site,) = sites(scenario, prices)
    assert site.series.span() == "2023-03-13 00:00 to 2023-03-15 00:00"
    assert (site.steps, site.series.step_s, site.synthetic) == (86400, 2, True)


def test_schedules_and_other_years_prices_hold_at_steps_of_seconds(regulated, tmp_path):
    times = stamps("2019-04-30", 3, 3600)
    old = write_series(tmp_path / "old.csv", times, price=times.day + times.hour / 100)
    tariff = {
        "buy": {"file": old, "match": "calendar"},
        "sell": {"default": 0.1, "periods": [{"price": 0.3, "start": "00:01", "end": "01:00"}]},
    }
    found = series(api.Scenario(**market().model_dump() | {"tariff": tariff}), regulated)
    assert found["buy"][[0, 359, 360]] == pytest.approx([1.0, 1.0, 1.01])
    assert found["sell"][[5, 6, 359, 360]] == pytest.approx([0.1, 0.3, 0.3, 0.1])
    assert "site.csv gives only the dates" in found.notes[0]


@pytest.mark.parametrize("kind", ["home", "building"])
def test_demand_and_re_gen_are_load_and_pv_in_kw(tmp_path, kind):
    times = stamps("2023-05-01", 2, 3600)
    columns = {"price": 50.0, "demand": 400 + times.hour, "re_gen": 10 * times.hour}
    found = series(building(kind), write_series(tmp_path / "site.csv", times, **columns))
    assert [found[name][3] for name in ("load_kw", "pv_kw", "buy")] == pytest.approx(
        [403, 30, 0.05]
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda table: table.replace({"fr_signal": {0.6: 60}}),
            r"site\.csv, at 2023-05-01 00:00:50: 60 is no regulation signal.*scale.*regulation\.",
        ),
        (
            lambda table: table.drop(columns="fr_signal"),
            r"(?s)site\.csv: there is no column 'fr_signal'.*among 'price'.*regulation\.signal",
        ),
        (
            lambda table: table.rename(columns={"price": "lmp"}),
            r"(?s)no column 'price'.*'lmp'.*tariff\.buy and tariff\.sell",
        ),
        (
            lambda table: table.drop(range(360, 1440)),
            r"site\.csv: the .* has a gap for 3 h: 2023-05-01 01:00 to 2023-05-01 04:00",
        ),
        (
            lambda table: table.rename(columns={"price": "price (USD/MWh)"}),
            r"site\.csv: the prices are per MWh.*scale in tariff\.buy",
        ),
    ],
)
def test_a_faulty_market_is_refused_with_its_place(regulated, spoil, message):
    spoil(pd.read_csv(regulated)).to_csv(regulated, index=False)
    with pytest.raises(api.InputError, match=message):
        series(market(signal=OWN_SIGNAL), regulated)


def test_a_short_gap_in_a_signal_is_named(regulated):
    pd.read_csv(regulated).drop([7, 8]).to_csv(regulated, index=False)
    notes = series(market(signal=OWN_SIGNAL), regulated).notes
    assert "2023-05-01 00:01:10 to 2023-05-01 00:01:30" in " ".join(notes)


def test_a_signal_must_cover_the_site_or_have_a_whole_day(prices, regulated, tmp_path):
    with pytest.raises(api.InputError, match=r'needs a value at 2023-03-11 00:00.*match = "days"'):
        series(market(signal={"file": regulated, "timezone": "UTC"}), prices)
    short = write_series(tmp_path / "short.csv", stamps("2020-07-01 12:00", 1, 60), fr_signal=0.5)
    with pytest.raises(api.InputError, match=r"short\.csv .* no whole day"):
        series(market(signal={"file": short, "match": "days"}), prices)


def test_prices_in_the_wrong_unit_earn_a_warning(prices, tmp_path):
    assert "per MWh or in cents, set scale" in series(market({"column": "price"}), prices).notes[0]
    per_kwh = write_series(tmp_path / "kwh.csv", stamps("2023-05-01", 1, 900), price=0.03)
    assert "per kWh already, take scale = 0.001 out" in series(market(), per_kwh).notes[0]


def test_a_home_must_have_the_column_that_the_scenario_names(tmp_path):
    with pytest.raises(api.InputError, match=r"(?s)home\.csv: there is no column 'price'.*buy"):
        series(building(), write_home(tmp_path / "home.csv"))


def test_a_dataset_holds_a_regulated_market_without_its_file(regulated, tmp_path):
    scenario = market(signal=OWN_SIGNAL, step_seconds=30)
    dataset = api.collect(regulated, tmp_path / "d", scenario=scenario, episodes=1, jobs=1)
    regulated.unlink()
    rows = pd.read_parquet(tmp_path / "d/transitions")
    missed_kwh = (120 * rows["fr_signal"] - rows["battery_kw"]).abs().to_numpy() / 120
    assert rows["regulation_penalty"].to_numpy() == pytest.approx(-0.05 * missed_kwh, abs=1e-6)
    (site,) = sites_of(api.load_dataset(tmp_path / "d"))
    assert site.series["fr_signal"][:2] == pytest.approx([0.5, -0.3])
    assert site.series["buy"][-1] == pytest.approx(0.043)
    assert "at steps of 30 seconds" in describe(dataset)


def test_prices_that_were_trained_on_are_known_at_any_step(tmp_path):
    times = stamps("2023-05-01", 5, 900)
    seen, new = (
        write_series(tmp_path / f"{seed}.csv", times, price=rng.lognormal(3, 0.5, len(times)))
        for seed, rng in enumerate(np.random.default_rng(0).spawn(2))
    )
    experience = TrainingRange.of(sites(market(step_seconds=10), seen))
    (warning,) = experience.overlaps(sites(market(step_seconds=2), seen))
    assert "trained on these prices" in warning
    assert not list(experience.overlaps(sites(market(step_seconds=2), new)))


def test_a_signal_that_was_trained_on_is_known(prices):
    experience = TrainingRange.of(sites(market(signal={"made_up": 0}, step_seconds=10), prices))
    for seed, is_known in ((0, True), (1, False)):
        warnings = experience.overlaps(sites(market(signal={"made_up": seed}), prices))
        assert any("this regulation signal" in warning for warning in warnings) == is_known


def test_synthetic_markets_have_evening_peaks_and_rare_spikes():
    first, second = sites(market(), seeds=range(13))
    price = 1000 * first.series["buy"]
    assert (first.synthetic, first.series.step_s, len(price)) == (True, 900, 35040)
    assert 15 < np.median(price) < 30
    assert 0.003 < (price > 200).mean() < 0.03
    assert 16 <= np.median(price.reshape(-1, 24, 4), axis=(0, 2)).argmax() <= 19
    assert abs(np.corrcoef(price, second.series["buy"])[0, 1]) < 0.3
    assert series(market({"column": "price"}))["buy"] == pytest.approx(first.series["buy"])


def test_a_synthetic_signal_is_smooth_neutral_and_often_saturated():
    found = series(market(signal=OWN_SIGNAL))
    signal = found["fr_signal"]
    assert (found.synthetic, found.step_s, len(found)) == (True, 2, 14 * 43200)
    assert abs(signal).max() == 1
    assert 0.1 < (abs(signal) == 1).mean() < 0.3
    assert abs(signal.reshape(14, -1).mean(axis=1)).max() < 0.05
    assert abs(np.diff(signal)).mean() < 0.03


def test_a_synthetic_building_draws_hundreds_of_kw():
    found = series(building())
    assert found.synthetic
    assert 250 < found["load_kw"].min() < found["load_kw"].max() < 800
    assert 200 < found["pv_kw"].max() < 400
    assert 0.05 < found["buy"].mean() < 0.11


@needs_real_data
def test_regd_lies_over_a_year_of_ercot():
    day = REAL_DATA / "regulation/regd_2020-07-16.csv"
    scenario = market(signal={"file": day, "match": "days"}, step_seconds=10)
    found = series(scenario, REAL_DATA / "prices/ercot_rt_2023.csv")
    assert (len(found), found.notes) == (365 * 8640, ())
    assert found["buy"][[0, 89, 90]] == pytest.approx([-0.00256, -0.00256, -0.00234])
    recorded = pd.read_csv(day)["fr_signal"].to_numpy().reshape(-1, 5).mean(axis=1)
    assert found["fr_signal"][-8640:] == pytest.approx(recorded)
