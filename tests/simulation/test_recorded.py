import numpy as np
import pytest
import rainflow

from fqi_battery.policies.rules import ONLY_BATTERY, ONLY_GRID, SOC_20_80
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import before_each_step, simulate
from fqi_battery.simulation.recorded import Recorded, log_sites
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.logs import load_logs
from tests.homes import readings, site_of
from tests.logs import log_table, write_table

ONCE, SIZED = {"repeat": False}, {"capacity_kwh": 8}
ONLY_CYCLES = {"ageing": {"calendar_per_s": 0}, "thermal": {"internal_resistance_ohm": 0}}


@pytest.fixture
def site(tmp_path):
    def site_of_table(table, years=1, **settings):
        scenario = Scenario(**{"time": ONCE, "battery": SIZED} | settings)
        logs = load_logs(write_table(tmp_path / "log.csv", table), scenario)
        return log_sites(logs, load_conditions(scenario), years)[0]

    return site_of_table


def rainflow_stress(soc):
    """Xu et al. (2018), at 25 °C."""
    return sum(
        count * np.exp(1.04 * (mean - 0.5)) / (1.4e5 * depth**-0.501 - 1.23e5)
        for depth, mean, count, *_ in rainflow.extract_cycles(soc)
        if depth
    )


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_log_of_a_simulated_rule_gives_its_outcomes_back(site, minutes):
    battery = SIZED | {"charge_efficiency": 0.95, "discharge_efficiency": 0.9, "standby_w": 10}
    home = site_of(*readings(minutes=minutes), minutes, battery=battery | {"initial_soc": 0.6})
    ruled = simulate(home, SOC_20_80)
    table = log_table(minutes=minutes).assign(
        battery_kw=ruled["battery_kw"], soc=before_each_step(home, ruled, "soc")
    )
    logged = site(table, battery=battery)
    for outcomes in (simulate(logged, Recorded()), simulate(logged, SOC_20_80)):
        for name in ("battery_kw", "cash", "soc", "temp_c", "stress", "degradation"):
            assert outcomes[name] == pytest.approx(ruled[name], rel=1e-3, abs=1e-9), name
            assert outcomes[name][:-1] == pytest.approx(ruled[name][:-1], abs=1e-9), name


def test_run_once_the_money_is_the_plain_sum_whatever_the_scenario_allows(site):
    table = log_table().assign(pv_kw=0.0)
    outcomes = simulate(site(table, battery={"capacity_kwh": 2, "max_c_rate": 0.1}), Recorded())
    grid_kw = table["load_kw"] - table["battery_kw"]
    assert outcomes["cash"].sum() == pytest.approx(
        -(grid_kw * np.where(grid_kw > 0, 0.15, 0.05)).sum()
    )
    assert outcomes["soc"][:-1] == pytest.approx(table["soc"][1:].to_numpy())


def test_cycle_stress_is_rainflows_on_the_logged_soc(site):
    table = log_table(minutes=15)
    stress = simulate(site(table, **ONLY_CYCLES), Recorded())["stress"]
    assert stress[-2] == pytest.approx(rainflow_stress(table["soc"]), rel=1e-9)


def test_whole_percents_that_jitter_are_not_cycling(site):
    table = log_table(minutes=5, floor=0.1, ceiling=0.9)
    noise = np.random.default_rng(0).integers(-1, 2, len(table))
    percents, true = (100 * table["soc"]).round() + noise, rainflow_stress(table["soc"])
    stress = simulate(site(table.assign(soc=percents), **ONLY_CYCLES), Recorded())["stress"]
    assert rainflow_stress(percents / 100) > 2 * true
    assert stress[-1] == pytest.approx(true, rel=0.12)


def test_on_longer_steps_the_power_is_a_mean_and_the_soc_a_level(site):
    table = log_table(minutes=15)
    outcomes = simulate(site(table, time=ONCE | {"step_minutes": 60}), Recorded())
    assert outcomes["battery_kw"] == pytest.approx(
        table["battery_kw"].values.reshape(-1, 4).mean(1)
    )
    assert outcomes["soc"][:-1] == pytest.approx(table["soc"][4::4].to_numpy())


def test_every_policy_starts_at_the_first_soc_of_the_chosen_dates(site):
    table = log_table()
    idle = simulate(site(table, time=ONCE | {"start": "2023-01-03"}), ONLY_GRID)
    assert 0 < idle["soc"][0] == table["soc"][48] != table["soc"][0]


@pytest.mark.parametrize("first_soc", [0.0, 1.0])
def test_no_energy_is_free_where_the_log_repeats(site, first_soc):
    table = log_table(seed=1, days=5, capacity_kwh=16, efficiency=0.9, first_soc=first_soc)
    repeated = site(table, years=20 / 365, time={}, battery={})
    outcomes = simulate(repeated, Recorded())
    power_kw = outcomes["battery_kw"]
    stored_kwh = np.cumsum(-power_kw * np.where(power_kw > 0, 1 / 0.9, 0.9))
    assert abs(outcomes["soc"][119] - first_soc) > 0.1
    assert outcomes["soc"] == pytest.approx(first_soc + stored_kwh / 16, abs=1e-4)
    assert power_kw[:120] == pytest.approx(table["battery_kw"].to_numpy())
    assert power_kw[-114:] == pytest.approx(power_kw[6:120])
    assert "the log is repeated" in repeated.series.notes[-1]


def test_without_a_capacity_the_logs_is_taken(site):
    table = log_table(capacity_kwh=6.5, efficiency=0.95)
    sized = site(table.assign(soc=(100 * table["soc"]).round()), battery={})
    assert sized.plant.pack.rated_kwh == pytest.approx(6.5, rel=0.01)
    assert "which the log implies" in sized.series.notes[-1]


def test_a_battery_that_only_rests_needs_its_capacity(site):
    table = log_table().assign(battery_kw=0, soc=0.3)
    assert (simulate(site(table), Recorded())["soc"] == 0.3).all()
    with pytest.raises(InputError, match=r"log\.csv.*capacity_kwh"):
        site(table, battery={})


@pytest.mark.parametrize(
    ("real", "assumed", "mends"),
    [
        ({}, {}, []),
        ({"capacity_kwh": 6}, {}, ["battery.capacity_kwh = 6."]),
        ({"efficiency": 0.93}, {}, ["battery.discharge_efficiency to 0.93"]),
        ({"max_kw": 0.8}, {}, ["max_charge_kw = 0.8", "max_discharge_kw = 0.8"]),
        ({"max_kw": 0.8}, {"max_c_rate": 0.1}, []),
        ({"max_kw": 0.8}, {"max_charge_kw": 0.5, "max_discharge_kw": 0.8}, ["max_charge_kw = 0.8"]),
        ({"floor": 0.1, "ceiling": 0.9}, {}, ["min_soc = 0.10", "max_soc = 0.90"]),
        ({"floor": 0.1}, {"min_soc": 0.1}, []),
        ({}, {"min_soc": 0.2}, ["min_soc = 0.00"]),
    ],
)
def test_a_setting_that_the_log_contradicts_is_named(site, real, assumed, mends):
    notes = site(log_table(**real), battery=SIZED | assumed).series.notes
    assert len(notes) == len(mends), notes
    assert all(mend in note for mend, note in zip(mends, notes, strict=True)), notes


def test_an_inverter_that_the_log_contradicts_is_named(site):
    notes = site(log_table(), inverter={"preset": "poor", "ac_limit_kw": 1}).series.notes
    for mend in ("a better inverter.preset", "inverter.ac_limit_kw = "):
        assert any(mend in note for note in notes), notes


def test_rare_peaks_of_load_are_not_taken_for_a_power_limit(site):
    table = log_table(days=365)
    table["load_kw"] = np.random.default_rng(0).lognormal(-1.2, 0.8, len(table))
    home = site_of(table["load_kw"], table["pv_kw"], battery=SIZED)
    ruled = simulate(home, ONLY_BATTERY)
    table = table.assign(battery_kw=ruled["battery_kw"], soc=before_each_step(home, ruled, "soc"))
    assert site(table).series.notes == ()


def test_trading_that_differs_from_the_scenarios_is_named(site):
    table = log_table(max_kw=0.8)
    (note,) = site(table.assign(pv_kw=0.0)).series.notes[:1]
    assert "grid.charge_from_grid = true" in note
    battery, grid = SIZED | {"max_c_rate": 0.1}, {"export_from_battery": True}
    (note,) = site(table, battery=battery, grid=grid).series.notes
    assert "grid.export_from_battery = false" in note


def test_a_plain_home_cannot_be_replayed():
    with pytest.raises(InputError, match="not read as a battery's log"):
        simulate(site_of(*readings()), Recorded())
