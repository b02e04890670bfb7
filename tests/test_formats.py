"""What any release stored still opens. The files in tests/formats are never to be changed."""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.dataset.manifest import Manifest
from fqi_battery.fleet.policy import FORMAT_VERSION
from fqi_battery.fleet.settings import FleetSettings
from fqi_battery.learning.model import _Index
from fqi_battery.scenario.files import read_settings
from fqi_battery.scenario.settings import Scenario

pytestmark = pytest.mark.usefixtures("no_pictures")
FORMATS = Path(__file__).parent / "formats"
KEPT = sorted(FORMATS.glob("v*"))


def test_every_version_of_every_format_has_a_fixture():
    def stored(pattern):
        return {json.loads(path.read_bytes())["format_version"] for path in FORMATS.glob(pattern)}

    def known(model):
        return set(range(1, model.model_fields["format_version"].default + 1))

    assert stored("*/dataset/manifest.json") == known(Manifest)
    assert stored("*/*/model.json") == known(_Index)
    texts = [path.read_text("utf-8") for path in FORMATS.glob("*/scenario.toml")]
    assert all(any(f"format_version = {n}\n" in text for text in texts) for n in known(Scenario))


def test_a_kept_mixed_dataset_with_forecasts_can_be_trained_on_and_extended(tmp_path):
    kept = shutil.copytree(FORMATS / "weather-v3" / "dataset", tmp_path / "dataset")
    assert "forecast_hours" in api.train(kept, None, iterations=1).info.features
    extended = api.extend_dataset(kept, 3)
    extended.verify()
    assert len({shard.capacity_kwh for shard in extended.manifest.shards}) == 3


@pytest.mark.parametrize("folder", KEPT, ids=lambda path: path.name)
def test_a_kept_dataset_is_whole_and_can_be_trained_on_and_extended(folder, tmp_path):
    dataset = api.load_dataset(shutil.copytree(folder / "dataset", tmp_path / "dataset"))
    dataset.verify()
    before = dataset.transitions()
    assert len(before.actions) == dataset.coverage().counts.sum(axis=None) == 2 * 96
    assert api.train(dataset, None, iterations=1).info.homes == ("home",)
    extended = api.extend_dataset(dataset, 3)
    extended.verify()
    assert (extended.transitions([0, 1]).states == before.states).all()


@pytest.mark.parametrize(
    "folder", [*KEPT, *sorted(FORMATS.glob("market-v*"))], ids=lambda path: path.name
)
def test_kept_models_earn_under_the_kept_scenario_what_they_did(folder, tmp_path):
    earned = json.loads((folder / "profits.json").read_bytes())
    report = api.report(
        [folder / name for name in earned],
        tmp_path / "report",
        homes=next(folder.glob("home.csv"), folder / "market.csv"),
        scenario=folder / "scenario.toml",
    )
    profits = report.kpis.set_index("policy")["profit"][list(earned)]
    assert dict(profits) == pytest.approx(earned, rel=1e-5)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_kept_fleet_policies_split_as_they_did(version):
    folder = FORMATS / f"fleet-v{version}"
    assert read_settings(FleetSettings, folder / "fleet.toml").battery[1].capacity == 5
    for name, actions in json.loads((folder / "actions.json").read_bytes()).items():
        policy = api.FleetPolicy.load(folder / f"{name}.safetensors")
        assert [policy.step(request).tolist() for request in (1, -4, -1, 4, 1, -1)] == actions


def test_a_kept_run_record_still_shows_which_stages_are_done(tmp_path):
    out, tasks = shutil.copytree(FORMATS / "run-v1/run", tmp_path / "run"), set()
    api.run(FORMATS / "run-v1/pipeline.toml", out, progress=lambda task, *_: tasks.add(task))
    assert tasks & {"Collecting", "Training", "Scoring"} == {"Scoring"}


def test_a_kept_model_gives_the_kept_decision():
    kept = json.loads((FORMATS / "run-v1/decision.json").read_bytes())
    arguments = ["decide", FORMATS / "run-v1/run/model", "--history", FORMATS / "v2/home.csv"]
    decision = json.loads(CliRunner().invoke(main, [*map(str, arguments), "--soc=0.5"]).stdout)
    assert decision.keys() >= kept.keys()
    decision["reason"] = {key: decision["reason"][key] for key in kept["reason"]}
    for key in ("format_version", "battery_kw", "reason", "battery"):
        assert decision[key] == pytest.approx(kept[key], abs=1e-3)
