"""A decision's time, and the cost of short steps: python benchmarks/control.py

On synthetic homes, in the day-ahead pipeline's scenario. It takes about five minutes.
"""

import tempfile
from pathlib import Path

import numpy as np
from measuring import header, row, seconds
from scipy import sparse
from scipy.optimize import linprog

from fqi_battery import api
from fqi_battery.pipeline.settings import find_pipeline, read_pipeline
from fqi_battery.synthetic.home import make_home
from fqi_battery.synthetic.series import synthetic_signal


def costs_by_part(
    minutes: int, work: Path, episodes: int = 26, iterations: int = 100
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


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        costs_by_part(15, work, episodes=1, iterations=1)  # compiles
        header()
        costs = {}
        for minutes in (60, 15):
            costs[minutes] = costs_by_part(minutes, work)
            deciding(minutes, work / "model")
    for name, hourly, quarterly in zip(
        ("collect", "train", "report"), *costs.values(), strict=True
    ):
        baseline = f"hourly: {hourly:.1f} s"
        row(f"`{name}` at 15 minutes", f"{quarterly:.1f} s", baseline, quarterly / hourly)


if __name__ == "__main__":
    main()
