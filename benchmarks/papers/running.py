"""Training one learner, and scoring it on the later data with the report's own measures."""

import json
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from cases import Case, Run

from fqi_battery import api
from fqi_battery.evaluation import forecast_errors
from fqi_battery.evaluation.cycling import cycling_of
from fqi_battery.evaluation.penalties import penalties_of_run
from fqi_battery.forecasting.methods import fit_forecaster
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.surprise import surprises_kw
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning.model import Model
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.rules import ONLY_GRID, Follow
from fqi_battery.series.timeline import DAY_S
from fqi_battery.simulation import money
from fqi_battery.simulation.episode import Policy, simulate
from fqi_battery.sites.loading import load_sites
from fqi_battery.sites.site import Site
from fqi_battery.storage.place import Place


def result_file(run: Run, work: Path) -> Path:
    return work / "results" / f"{run.stem}.json"


def perform(run: Run, work: Path) -> str:
    """The baselines that need no training are scored with `value`, on its forecaster."""
    case = run.case
    model, seconds = _trained(run, work)
    (site,) = load_sites(case.test_file, case.scenario(run.changes, case.test), 1, ())
    # Some cases have no earlier readings in their test file, so none is given any.
    site = replace(site, history=None)
    updates = int(model.log["updates"].iloc[-1]) if "updates" in model.log else None
    budget = {"seconds": seconds, "steps": model.info.steps, "updates": updates}
    scores = {run.label: _score(site, model.policy, model.forecaster) | budget}
    forecasts = {}
    if run.method == "value":
        baselines = {"Resting": ONLY_GRID, "MPC": MPC(model.forecaster), "Hindsight": Hindsight()}
        baselines |= {"Following the signal": Follow()} if case.pipeline == "regulation" else {}
        scores |= {name: _score(site, one, model.forecaster) for name, one in baselines.items()}
        if case.pipeline == "building":
            forecasts = _forecast_errors(case, run.seed, model.forecaster, site)
    result = {"case": case.name, "seed": run.seed, "scores": scores, "forecasts": forecasts}
    Place.at(result_file(run, work)).write(json.dumps(result).encode())
    return f"{run.stem}: trained in {seconds:.0f} s"


def _trained(run: Run, work: Path) -> tuple[Model, float]:
    """And the processor time that it took, reading and collecting included."""
    case, started = run.case, time.process_time()
    scenario, out = case.scenario(run.changes), work / "models" / run.stem
    options = {"method": run.method, "seed": run.seed, "force": True}
    if run.method == "value":
        folder = work / "datasets" / f"{os.getpid()}"
        collecting = {"episodes": 2 if case.pipeline != "regulation" else 1, "seed": run.seed}
        dataset = api.collect(case.train_file, folder, scenario=scenario, force=True, **collecting)
        model = api.train(dataset, out, **options)
    else:
        model = api.train(None, out, scenario=scenario, homes=case.train_file, **options)
    return model, time.process_time() - started


def _score(site: Site, policy: Policy, forecaster: Forecaster) -> dict:
    plant, per_day = site.plant, DAY_S // site.series.step_s
    outcomes = simulate(site, policy)
    wear = money.battery_cost(plant, outcomes)
    by_step = money.earnings(outcomes) + np.diff(wear, prepend=0.0)
    _, *penalties = penalties_of_run(site, outcomes, surprises_kw(site, forecaster))
    return {
        "profit": money.profit(plant, outcomes),
        "energy": float(outcomes["cash"].sum()),
        "wear": float(wear[-1]),
        "regulation": float(outcomes["penalty"].sum()),
        "shaping": float(np.nansum(penalties)),
        "daily": np.bincount(np.arange(site.steps) // per_day, by_step).tolist(),
        **cycling_of(np.append(plant.initial_soc, outcomes["soc"]), per_day)._asdict(),
    }


def _forecast_errors(case: Case, seed: int, fitted: Forecaster, site: Site) -> dict:
    boosted = case.scenario({"forecast": {"method": "xgboost"}})
    forecasters = {
        "VMD + LSTM": fitted,
        "XGBoost": fit_forecaster(load_sites(case.train_file, boosted, 1, ()), seed),
        "Typical day": TypicalDay(),
        "Same hour yesterday": TypicalDay(days=1, fade_per_hour=0.0),
    }
    window = site.window()[0]
    origins = forecast_errors.scored_origins(site, window)
    return {
        name: [float(error) for error in forecast_errors.mean_errors(one, window, origins)]
        for name, one in forecasters.items()
    }
