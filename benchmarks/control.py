"""A decision's time, and the cost of short steps: python benchmarks/control.py

On synthetic homes, in the day-ahead pipeline's scenario. It takes about five minutes.
"""

import tempfile
from pathlib import Path

import numpy as np
from measuring import best_seconds, header, row, seconds
from scipy import sparse
from scipy.optimize import linprog

from fqi_battery import api
from fqi_battery.learning.value.learner import Inputs
from fqi_battery.learning.value.regressor import SLOPES
from fqi_battery.pipeline.settings import find_pipeline, read_pipeline
from fqi_battery.policies.planning.backup import integrate
from fqi_battery.policies.planning.greedy import act_greedily, best_move
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.stage_cost import Exogenous
from fqi_battery.simulation.episode import start
from fqi_battery.sites.loading import load_sites
from fqi_battery.synthetic.home import make_home
from fqi_battery.synthetic.series import synthetic_signal


def stage_seconds(
    minutes: int, work: Path, episodes: int = 26, iterations: int = 200
) -> list[float]:
    scenario = read_pipeline(find_pipeline("day-ahead"))[1].train
    time = scenario.time.model_copy(update={"step_minutes": minutes})
    scenario, data, model = scenario.model_copy(update={"time": time}), work / "d", work / "model"
    return [
        seconds(lambda: api.collect([], data, scenario=scenario, episodes=episodes, force=True)),
        seconds(lambda: api.train(data, model, iterations=iterations, force=True)),
        seconds(lambda: api.report(model, work / "report", force=True)),
    ]


def linear_programme(steps: int) -> None:
    """One plan of the same length as an LP, with flat wear: charge, discharge, buy, sell, level."""
    price, eye = np.random.default_rng(0).uniform(0, 0.3, steps), sparse.eye(steps)
    level = eye - sparse.eye(steps, k=-1)
    linprog(
        np.concatenate([np.full(2 * steps, 0.02), price + 0.18, -price, np.zeros(steps)]),
        A_eq=sparse.bmat([[-eye, eye, eye, -eye, None], [-0.95 * eye, eye, None, None, level]]),
        b_eq=np.concatenate([np.sin(np.arange(steps) / 4), np.zeros(steps)]),
        bounds=(0, 6),
    )


def deciding(minutes: int, model: Path) -> None:
    history = make_home(100).resample(f"{minutes}min").ffill()
    prices = make_home(100)[[]].assign(price=synthetic_signal("tariff.buy", 1)["value"])
    controller, per_day = api.Controller(model, capacity_kwh=7), 24 * 60 // minutes
    took = []
    for now in range(100 * per_day, 100 * per_day + 500):
        past = history[now - 28 * per_day : now]
        ahead = prices[past.index[-1].floor("D") :][:48]
        took.append(seconds(lambda p=past, a=ahead: controller.decide(p, 0.42, prices=a)))
    assert not controller.decide(past, 0.42, prices=ahead).fallback
    median, slow = 1000 * np.quantile(took[1:], [0.5, 0.99])
    lp = 1000 * np.median(
        [seconds(lambda: linear_programme(36 * 60 // minutes)) for _ in range(99)]
    )
    measured = f"median {median:.1f} ms, 99th percentile {slow:.1f} ms"
    baseline = f"one 36-hour LP in SciPy's HiGHS: {lp:.1f} ms"
    row(f"`Controller.decide`, {minutes}-minute steps", measured, baseline, median / lp)


def from_features(folder: Path) -> None:
    """The trees' prediction and the choice of the best move, in a run and one at a time."""
    model = api.load_model(folder)
    policy, (site,) = model.policy, load_sites([], model.conditions, 1, [100])
    lookahead, rows = Lookahead.over(site, policy.forecaster)
    inputs, costs, exogenous = (
        policy.features.inputs(lookahead),
        lookahead.costs,
        lookahead.exogenous,
    )
    one, now = Inputs(*(part[12:13] for part in inputs)), Exogenous(*exogenous[12])
    values = np.empty(SLOPES + 1)

    def in_a_run() -> None:
        slopes = inputs.slopes(policy.model.predict(inputs.x))
        act_greedily(start(site), costs, exogenous, slopes, rows)

    def alone() -> None:
        integrate(one.slopes(policy.model.predict(one.x))[0], 0.0, costs.spacing, values)
        best_move(costs, now, values, 0.42, 1.0)

    lp = np.median([seconds(lambda: linear_programme(36)) for _ in range(99)])
    baseline = f"one 36-hour LP in SciPy's HiGHS: {1000 * lp:.1f} ms"
    for how, took in (
        ("within a run", best_seconds(in_a_run) / len(rows)),
        ("alone, from Python", best_seconds(alone, 99)),
    ):
        row(f"A decision from its features, {how}", f"{1e6 * took:.1f} µs", baseline, took / lp)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        stage_seconds(15, work, episodes=1, iterations=1)  # compiles
        header()
        costs = {}
        for minutes in (60, 15):
            costs[minutes] = stage_seconds(minutes, work)
            deciding(minutes, work / "model")
            if minutes == 60:
                from_features(work / "model")
    for name, hourly, quarterly in zip(
        ("collect", "train", "report"), *costs.values(), strict=True
    ):
        baseline = f"hourly: {hourly:.1f} s"
        row(f"`{name}` at 15 minutes", f"{quarterly:.1f} s", baseline, quarterly / hourly)


if __name__ == "__main__":
    main()
