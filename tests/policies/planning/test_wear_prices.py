import numpy as np
import pytest

from fqi_battery import api
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.policies.planning.wear_prices import mean_wear_prices, stress_price
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.simulation import money
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.replay import rewear
from fqi_battery.sites.other_laws import fitting_laws, under_law
from tests.homes import readings, site_of

MEASURED = ("lfp-naumann", "lfp-sony", "lfp-prismatic", "nmc-pouch")
ROOT_LAW = api.AgeingLaw.from_functions(
    "root",
    cycle_stress=lambda depth, soc: 1e-5 * depth,
    calendar_stress=lambda soc: 4e-6,
    lost_capacity=np.sqrt,
)


def cycled(law, days, kwh=4.0, cost="life", **battery):
    """A 10 kWh battery that stores so many kWh each day, and gives them back in the evening."""
    hours = np.arange(24)
    load, pv = (kwh / 4 * ((start <= hours) & (hours < start + 4)) for start in (18, 9))
    return site_of(
        np.tile(load, days),
        np.tile(pv, days),
        battery={"capacity_kwh": 10, "min_soc": 0.05} | battery,
        ageing={"law": law, "cost": cost},
    )


def wear_cost(site):
    return -money.battery_cost(site.plant, simulate(site, ONLY_BATTERY)[-1])


@pytest.mark.parametrize("law", ["xu", ROOT_LAW, *MEASURED], ids=str)
def test_a_cycle_costs_the_same_share_of_the_life_in_60_days_as_in_8_years(law):
    """Not quite: the same energy makes a deeper cycle in a cell that has faded."""
    sites = [cycled(law, days) for days in (60, 2920)]
    short, long = (wear_cost(site) / site.years for site in sites)
    assert short == pytest.approx(long, rel=0.2)
    short, long = (build_stage_cost(site.plant, site.years).wear for site in sites)
    assert all((one == other).all() for one, other in zip(short, long, strict=True))
    assert len({stress_price(site.plant, site.years) for site in sites}) == 1
    by_capacity = [wear_cost(cycled(law, days, cost="capacity")) / days for days in (60, 2920)]
    assert by_capacity[0] > 1.5 * by_capacity[1]


@pytest.mark.parametrize("law", MEASURED)
def test_the_same_soc_each_day_uses_the_life_evenly_and_its_end_costs_the_whole_price(law):
    site = cycled(law, 365 * 40, kwh=20)
    outcomes = simulate(site, ONLY_BATTERY)
    end = np.argmax(outcomes["degradation"] >= 0.2)
    assert -money.battery_cost(site.plant, outcomes[end]) == pytest.approx(3750, rel=1e-3)
    assert outcomes["stress"][60 * 24] == pytest.approx(60 * 24 / end, rel=0.2)
    assert (np.diff(outcomes["stress"]) >= 0).all()


@pytest.mark.parametrize("cost", ["life", "capacity"])
@pytest.mark.parametrize("law", MEASURED)
def test_plans_expect_what_the_simulator_bills_for_a_deeper_cycle(law, cost):
    shallow, deep = (cycled(law, 365, kwh, cost) for kwh in (4.5, 5.5))
    wear = build_stage_cost(deep.plant, 1).wear
    socs = np.linspace(0.05, 1, 21)
    by_soc = 2 * wear.half_cycle + 9 * np.append(0, np.cumsum(wear.holding_per_h * np.diff(socs)))
    planned = 365 * 10 * np.diff(np.interp([0.5, 0.6], socs, by_soc))[0]
    assert planned == pytest.approx(wear_cost(deep) - wear_cost(shallow), rel=0.4)
    assert (np.diff(wear.heat_factor) >= 0).all()
    assert wear.heat_factor[0] == 1


@pytest.mark.parametrize("law", MEASURED)
def test_a_used_battery_starts_at_its_health_and_fades_slower(law):
    new, used = (simulate(cycled(law, 30, initial_health=h), ONLY_BATTERY) for h in (1.0, 0.9))
    assert used["degradation"][0] == pytest.approx(0.1, abs=1e-5)
    assert 0 < used["degradation"][-1] - 0.1 < new["degradation"][-1]
    assert np.ptp(used["stress"]) == pytest.approx(new["stress"][-1], rel=0.5)


def test_a_run_can_be_worn_again_under_the_other_laws_of_its_chemistry():
    site = site_of(*readings(), battery={"preset": "home-lfp", "initial_health": 0.95})
    laws = fitting_laws(site.conditions.scenario)
    assert laws == list(MEASURED[:3])
    assert fitting_laws(api.Scenario()) == []
    outcomes, plants = simulate(site, ONLY_BATTERY), [under_law(site.plant, law) for law in laws]
    again = [rewear(plant, outcomes)["degradation"] for plant in plants]
    assert again[0] == pytest.approx(outcomes["degradation"], abs=1e-12)
    assert again[2][0] == pytest.approx(0.05, abs=1e-5)
    assert again[2][-1] != again[0][-1]
    prices = [build_stage_cost(plant, 8).wear for plant in plants]
    mean = mean_wear_prices(prices)
    fast = [one.half_cycle[-1] * one.heat_factor[50] for one in prices]
    assert mean.half_cycle[-1] * mean.heat_factor[50] == pytest.approx(np.mean(fast))


@pytest.mark.parametrize(
    "tables",
    [{}, {"ageing": {"law": "xu", "cost": "capacity"}}, {"inverter": {"preset": "none"}}],
)
def test_what_overrules_home_lfp_survives_storing(tables):
    scenario = api.Scenario(battery={"preset": "home-lfp"}, **tables)
    assert api.Scenario.model_validate_json(scenario.model_dump_json()) == scenario
    assert (scenario.ageing.law == "lfp-naumann") == ("ageing" not in tables)
    assert scenario.battery.charge_efficiency == (0.95 if "inverter" in tables else 1)
