"""Training with the prices of wear of several ageing laws."""

from dataclasses import replace

import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.read import sites_of
from fqi_battery.simulation.episode import before_each_step, simulate
from tests.homes import write_home


def test_the_stored_model_keeps_its_laws_and_decide_acts_on_them(tmp_path):
    home = write_home(tmp_path / "home.csv", days=20)
    scenario = api.Scenario(battery={"preset": "home-lfp", "capacity_kwh": 8})
    dataset = api.collect(home, tmp_path / "dataset", scenario=scenario, episodes=1, years=20 / 365)
    api.train(dataset, tmp_path / "model", iterations=3, rows=2000, across_laws=True)
    model, (site,) = api.load_model(tmp_path / "model"), sites_of(dataset)
    assert model.info.other_laws == ("lfp-sony", "lfp-prismatic")

    run, on_own = (
        simulate(site, one) for one in (model.policy, replace(model.policy, other_laws=()))
    )
    soc, lost = (before_each_step(site, run, name) for name in ("soc", "degradation"))
    # The first step at which the prices matter, so that both runs still have the same SoC.
    step = int((abs(run["battery_kw"] - on_own["battery_kw"]) > 0.01).argmax())
    assert step > 0
    history = pd.read_csv(home)[: step + 1]
    decision = api.Controller(model.folder).decide(history, soc[step], health=1 - lost[step])
    assert decision.battery_kw == pytest.approx(run["battery_kw"][step], abs=1e-3)


def test_it_is_refused_where_it_cannot_work(dataset):
    with pytest.raises(api.InputError, match="no other ageing law fits the same cell as xu"):
        api.train(dataset, None, across_laws=True)
    with pytest.raises(api.InputError, match="across_laws is for the method value"):
        api.train(dataset, None, method="classic", across_laws=True)
