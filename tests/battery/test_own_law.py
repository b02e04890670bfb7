import math

import gymnasium
import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.battery import ageing
from fqi_battery.battery.streamflow import Cycle
from fqi_battery.envs import ENV_ID
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.sites.plant import build_plant

SIMPLE = {
    "cycle_stress": lambda depth, soc: 1e-4 * depth**2 * (1 + soc),
    "calendar_stress": lambda soc: 1e-5 * (1 + 2 * soc),
}


def law_of(**functions):
    return api.AgeingLaw.from_functions("mine", **SIMPLE | functions)


def cell_of(**functions):
    return ageing.chemistry(api.Scenario(ageing=law_of(**functions)).ageing)


@pytest.fixture(scope="module")
def xu():
    def by_soc(soc):
        return math.exp(1.04 * (soc - 0.5))

    return law_of(
        cycle_stress=lambda depth, soc: by_soc(soc) / (1.4e5 * depth**-0.501 - 1.23e5),
        calendar_stress=lambda soc: 4.14e-10 * 86400 * by_soc(soc),
        temperature_factor=lambda c: math.exp(0.0693 * (c - 25) * 298.15 / (c + 273.15)),
        lost_capacity=lambda f: -0.0575 * math.expm1(-121 * f) - 0.9425 * math.expm1(-f),
    )


def test_the_tables_give_what_the_functions_do():
    cell = cell_of(temperature_factor=lambda c: 2 ** (c / 25), lost_capacity=math.sqrt)
    assert ageing.cycle_stress(Cycle(0.5, 0.6, 0.42), cell) == pytest.approx(5.112e-5, rel=1e-4)
    assert ageing.cycle_stress(Cycle(1.0, 1.0, 0.5), cell) == pytest.approx(3e-4)
    assert ageing.calendar_stress(864_000.0, 0.33, 50.0, cell) == pytest.approx(6.64e-4)
    assert ageing.temperature_stress(900.0, cell) == pytest.approx(32)
    assert ageing.degradation(0.01, cell) == pytest.approx(0.1, rel=1e-3)
    assert ageing.degradation(50.0, cell) == 1
    assert ageing.degradation_slope(0.01, cell) == pytest.approx(5, rel=5e-3)
    assert ageing.stress_at(0.2, cell) == pytest.approx(0.04, rel=1e-3)


def test_planners_price_wear_by_the_law():
    plant = build_plant(api.Scenario(ageing=law_of()), 10.0, 3600)
    wear, per_stress = build_stage_cost(plant, 8).wear, 375 / 0.2
    assert wear.half_cycle[-1] == pytest.approx(per_stress * 0.75e-4)
    assert wear.holding_per_h == pytest.approx(per_stress * 2e-5 / 24)
    assert not wear.heating_per_h.any()


def test_an_idle_day_in_the_environment_ages_by_the_law(homes):
    scenario = api.Scenario(ageing=law_of(), battery={"initial_soc": 0.5})
    env = gymnasium.make(ENV_ID, scenario=scenario, series=homes, years=1 / 365)
    env.reset(seed=0)
    *_, info = [env.step(0) for _ in range(24)][-1]
    assert info["kpis"]["degradation"] == pytest.approx(2e-5)


@pytest.mark.usefixtures("no_pictures")
def test_xus_law_as_a_users_law_is_stored_and_scores_like_the_built_in_one(xu, homes, tmp_path):
    own = api.Scenario(ageing=xu, tariff={"buy": 0.4})
    api.collect(homes, tmp_path / "data", scenario=own, episodes=2, years=0.2)
    api.train(tmp_path / "data", tmp_path / "model", iterations=2, rows=1000)
    assert api.load_model(tmp_path / "model").conditions.scenario.ageing.law == xu

    kpis = {}
    for name, scenario in {"own": None, "built-in": api.Scenario(tariff={"buy": 0.4})}.items():
        api.report(tmp_path / "model", tmp_path / name, homes=homes, scenario=scenario, years=1)
        kpis[name] = pd.read_csv(tmp_path / name / "kpis.csv")
    for column in ("profit", "battery_cost"):
        np.testing.assert_allclose(kpis["own"][column], kpis["built-in"][column], rtol=2e-3)
    page = (tmp_path / "own" / "index.html").read_text("utf-8")
    assert f"Your own law, {xu}" in page
    assert "SEI film" not in page


def test_a_law_replaces_the_presets_ageing_and_is_absent_from_other_scenarios(xu):
    scenario = api.Scenario(ageing={"law": xu, "end_of_life": 0.3}, battery={"preset": "lfp"})
    assert (scenario.ageing.cycle_life, scenario.battery.max_c_rate) == (None, 0.5)
    assert api.Scenario().differences(api.Scenario(ageing=xu)) == ["ageing.law"]
    assert "law" not in api.Scenario().model_dump()["ageing"]
    with pytest.raises(ValueError, match="does not use cycle_life"):
        api.Scenario(ageing={"law": xu, "cycle_life": 6000})


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"calendar_stress": lambda soc: 0.5 - soc}, r"calendar_stress\(0.55\) is -0.05"),
        ({"calendar_stress": lambda soc: math.nan}, r"calendar_stress\(0\) is nan"),
        ({"calendar_stress": lambda soc: 1 / soc}, r"calendar_stress\(0\) failed"),
        ({"calendar_stress": lambda soc: None}, r"calendar_stress\(0\) failed"),
        ({"temperature_factor": lambda c: 0}, r"temperature_factor\(25\) is 0"),
        ({"cycle_stress": lambda d, soc: d * (0.5 - d / 2)}, "falls past a depth of 0.497"),
        ({"lost_capacity": lambda f: 1 - min(f, 1)}, "must start at 0"),
        ({"lost_capacity": lambda f: min(f, 0.5)}, "reach 0.9"),
        ({"lost_capacity": lambda f: max(f - 1, 0)}, "stops rising at a stress of 0"),
    ],
)
def test_a_faulty_function_is_refused_by_name(functions, message):
    with pytest.raises(api.InputError, match=message):
        law_of(**functions)
