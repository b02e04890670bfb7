import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xgboost

from fqi_battery import api
from fqi_battery.dataset.read import sites_of
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.rules import BASELINES
from fqi_battery.simulation.episode import simulate
from tests.homes import readings, site_of, write_home


@pytest.fixture(scope="module")
def classic(dataset, tmp_path_factory):
    out = tmp_path_factory.mktemp("classic") / "model"
    return api.train(dataset, out, method="classic", iterations=3, rows=5000)


@pytest.mark.parametrize("name", ["model", "classic"])
def test_a_moved_model_acts_as_it_did(name, request, dataset, tmp_path):
    trained, site = request.getfixturevalue(name), sites_of(dataset)[0]
    loaded = api.load_model(shutil.copytree(trained.folder, tmp_path / "moved"))
    outcomes = simulate(site, trained.policy)
    assert outcomes["battery_kw"].any()
    assert np.array_equal(simulate(site, loaded.policy), outcomes)
    assert loaded.info.dataset.sha256 == dataset.sha256
    assert loaded.tuned_rule == trained.tuned_rule
    assert loaded.timer_rule.ceiling == trained.tuned_rule.ceiling
    assert xgboost.Booster(model_file=next(loaded.folder.glob("trees/*"))).num_boosted_rounds() > 0


def test_the_same_seed_gives_the_same_trees(dataset, model):
    again = api.train(dataset, None, iterations=5, rows=3000)
    assert again.policy.files() == model.policy.files()


@pytest.mark.parametrize("minutes", [60, 15])
def test_only_hindsight_changes_a_decision_when_the_future_changes(model, classic, minutes):
    load, pv = readings(days=40, minutes=minutes)
    policies = [
        *BASELINES.values(),
        model.tuned_rule,
        MPC(),
        ScenarioMPC(),
        model.policy,
        classic.policy,
    ]

    def requests(policy, cut):
        later = np.arange(len(load)) >= cut
        other = np.where(later, 0.02, load), np.where(later, 3 - pv, pv)
        site = site_of(*other, minutes, battery={"capacity_kwh": 8}, tariff={"buy": 1.0})
        return simulate(site, policy)["requested_kw"]

    cuts = [hour * 60 // minutes + 1 for hour in (0, 11, 13 + 24 * 3, 14 + 24 * 33)]
    for policy in policies:
        usual = requests(policy, len(load))
        for cut in cuts:
            assert np.array_equal(requests(policy, cut)[:cut], usual[:cut])
    cut = cuts[-1]
    assert not np.array_equal(requests(Hindsight(), cut)[:cut], requests(Hindsight(), 10**6)[:cut])


def test_a_home_that_was_trained_on_is_known_under_another_name_and_shortened(
    model, homes, tmp_path
):
    (tmp_path / "test").mkdir()
    pd.read_csv(homes / "home_1.csv")[100:900].to_parquet(tmp_path / "test/renamed.parquet")
    write_home(tmp_path / "test/new.csv", seed=7)
    report = api.report(model, tmp_path / "report", homes=tmp_path / "test", years=1)
    assert "The model was also trained on renamed. " in " ".join(report.warnings)


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("trees/value-00.ubj", lambda old: old[:-9], "value-00.ubj is damaged"),
        ("model.json", lambda old: old[:200], "model.json is damaged"),
        ("model.json", lambda old: old.replace(b'"value"', b'"classic"'), "does not fit the files"),
        ("model.json", lambda old: old.replace(b'"trees/', b'"../'), "points outside"),
        (
            "model.json",
            lambda old: json.dumps(json.loads(old) | {"format_version": 99}).encode(),
            "format version 99 is newer",
        ),
    ],
)
def test_a_damaged_model_is_named(model, tmp_path, file, damage, message):
    folder = shutil.copytree(model.folder, tmp_path / "model")
    (folder / file).write_bytes(damage((folder / file).read_bytes()))
    with pytest.raises(api.InputError, match=message):
        api.load_model(folder)


def test_a_budget_that_the_method_ignores_is_warned_of(dataset, caplog):
    api.train(dataset, None, iterations=1, rows=1000)
    assert "no effect" not in caplog.text
    api.train(dataset, None, iterations=1, rows=1000, steps=5)
    assert "--steps has no effect on value, whose budget is --iterations." in caplog.text
