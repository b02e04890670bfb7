"""Whatever is edited in a stored file, using it ends in a refusal that names it, or finishes.

FUZZ_ROUNDS=200 pytest tests/storage/test_fuzz.py -s   runs it at length, and prints the counts.
FUZZ_FIRST picks the first round, to try other edits or to repeat one.
"""

import faulthandler
import json
import os
import random
import shutil
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xgboost

from fqi_battery import api
from fqi_battery.dataset.describe import describe
from fqi_battery.dataset.manifest import LAYOUT
from fqi_battery.forecasting.boosted import Boosted
from fqi_battery.forecasting.lstm import Lstm
from fqi_battery.forecasting.vmd_lstm import VmdLstm
from fqi_battery.learning.model import write_model
from fqi_battery.pipeline.record import RunRecord, Stage
from fqi_battery.simulation.episode import simulate
from fqi_battery.sites.loading import load_sites
from fqi_battery.storage.place import Place
from tests.storage import edits

FORMATS = Path(__file__).parents[1] / "formats"
FIRST, ROUNDS = int(os.environ.get("FUZZ_FIRST", "0")), int(os.environ.get("FUZZ_ROUNDS", "3"))
HANG_S = 120
TRAINING = {
    "value": {"iterations": 2},
    "classic": {"iterations": 2},
    "dqn": {"steps": 64},
}
CASES = [
    *((model, "model.json") for model in ("v1/value", "v2/classic", "v2/dqn", "market-v2/sac")),
    *((model, "trees/*") for model in ("v2/value", "v2/classic", "market-v2/value")),
    *((model, "weights/*") for model in ("v2/dqn", "market-v2/sac")),
    *((model, "training.csv") for model in ("v2/value", "v2/dqn")),
    *(
        (f"v3/{name}", files)
        for name in ("value", "classic")
        for files in ("model.json", "trees/*")
    ),
    ("v3/dqn", "model.json"),
    ("v2/value", "inputs/*"),
    ("forecast/xgboost", "trees/forecast*"),
    ("forecast/vmd-lstm", "trees/forecast*"),
    *((f"v{n}/dataset", files) for n in (1, 2, 3) for files in ("manifest.json", "transitions/*")),
    *((f"v{n}/dataset", "inputs/*") for n in (2, 3)),
    *(("fleet-v1", f"{name}.*") for name in ("Proportional", "Greedy", "Tabular", "ELM", "Agent")),
    *((f"stopped/{method}", "**/checkpoint.zip") for method in TRAINING),
    ("stopped/collect", "**/episode-*.json"),
    ("run", "run.json"),
]


def stop_in(stage):
    def progress(name, done, total):
        if name == stage:
            raise KeyboardInterrupt

    return progress


def resume(kind, folder, **options):
    if kind == "collect":
        home, scenario = FORMATS / "v2/home.csv", FORMATS / "v2/scenario.toml"
        return api.collect(home, folder, scenario=scenario, episodes=2, jobs=1, **options)
    return api.train(FORMATS / "v2/dataset", folder, method=kind, **TRAINING[kind], **options)


def write_forecasting_model(method, folder):
    rng, model = np.random.default_rng(0), api.load_model(FORMATS / "v2/value")
    trees = xgboost.train({}, xgboost.DMatrix(rng.random((99, 15)), rng.random(99)), 3)
    lstm = Lstm(*(rng.random(shape, "f4") / 9 for shape in ((64, 11), (64, 16), 64, 16)))
    table = model.conditions.scenario.model_dump() | {"forecast": {"method": method}}
    model = replace(
        model,
        conditions=replace(model.conditions, scenario=api.Scenario(**table)),
        forecaster=Boosted(trees, trees) if method == "xgboost" else VmdLstm(lstm, lstm),
    )
    folder.mkdir()
    (folder / "model.json").write_bytes(write_model(model, Place.at(folder)))


def prepare(sample, folder):
    group, _, kind = sample.partition("/")
    if group == "forecast":
        write_forecasting_model(kind, folder)
    elif group == "stopped":
        with suppress(KeyboardInterrupt):
            resume(
                kind, folder, progress=stop_in("Collecting" if kind == "collect" else "Training")
            )
    elif group == "run":
        folder.mkdir()
        RunRecord(Place.at(folder)).note(Stage("dataset", LAYOUT, "inputs"))
    else:
        shutil.copytree(FORMATS / sample, folder)


def use(sample, folder, file, rng):
    group, _, kind = sample.partition("/")
    if group == "stopped":
        done = resume(kind, folder)
        assert kind != "collect" or len(done.transitions().actions) == 2 * 96
    elif group == "run":
        record, stage = RunRecord(Place.at(folder)), Stage("dataset", LAYOUT, "other inputs")
        assert not record.is_current(stage)
        record.note(stage)
        assert record.is_current(stage)
    elif group == "fleet-v1":
        policy = api.FleetPolicy.load(file)
        for request in (1, -4, -1, 400, 1, -400):
            assert abs(policy.step(request).sum()) <= abs(request)
            assert (policy.levels >= 0).all()
    elif kind == "dataset":
        use_dataset(folder, rng.choice(["value", "classic"]))
    else:
        use_model(folder, FORMATS / (group if group in ("market-v2", "v3") else "v2"))


def use_dataset(folder, method):
    dataset = api.load_dataset(folder)
    describe(dataset)
    assert np.isfinite(dataset.transitions().states).all()
    api.train(dataset, None, method=method, iterations=1)
    api.extend_dataset(dataset, 4, jobs=1).verify()


def use_model(folder, inputs):
    model, home = api.load_model(folder), next(inputs.glob("[hm]*.csv"))
    (site,) = load_sites(home, inputs / "scenario.toml", 1, ())
    outcomes = simulate(site, model.policy)
    assert np.isfinite([outcomes["soc"], simulate(site, model.tuned_rule)["soc"]]).all()
    model.policy.values(site, outcomes)
    model.cautions([site])
    json.dumps(api.Controller(model).decide(home, 0.5).battery_kw, allow_nan=False)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("sample", "files"), CASES)
def test_an_edited_file_is_refused_by_name_or_the_run_finishes(sample, files, tmp_path):
    whole, folder, ends, faults = tmp_path / "whole", tmp_path / "edited", Counter(), []
    prepare(sample, whole)
    for number in range(FIRST, FIRST + ROUNDS):
        rng = random.Random(f"{sample} {files} {number}")
        shutil.copytree(whole, folder)
        file = rng.choice(sorted(folder.glob(files)))
        edits.replace(file, edits.edit(rng, file.read_bytes(), file.suffix))
        faulthandler.dump_traceback_later(HANG_S, exit=True, file=sys.__stderr__)
        try:
            use(sample, folder, file, rng)
            ends["finished"] += 1
        except api.InputError as error:
            ends["refused"] += 1
            # An edited index may be at odds with any file that it lists.
            if str(folder if file.suffix == ".json" else file) not in str(error):
                faults.append(f"round {number} does not name {file.name}: {error}")
        except Exception as error:
            faults.append(f"round {number}: {error!r}")
        finally:
            faulthandler.cancel_dump_traceback_later()
        shutil.rmtree(folder)
    print(f"\n{sample} {files}: {ends['refused']} refused, {ends['finished']} finished")
    assert not faults, "\n".join(faults)
