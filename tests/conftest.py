"""Fixtures for all folders. The package is imported inside them, so that a run starts quickly."""

import os

import pytest
from hypothesis import settings

# These must be set before XGBoost or NumPy is loaded. The first is what the command line sets.
os.environ.setdefault("GOMP_SPINCOUNT", "3000")
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep each file's tests on one worker, so that two do not compile the same kernels at once."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.parent.name + "." + item.path.stem))


@pytest.fixture
def no_pictures(monkeypatch):
    """Reports get placeholders for their pictures. Painting is most of a small report's time."""
    from fqi_battery.assessment import page
    from fqi_battery.report import shell
    from fqi_battery.report.figures.style import Picture

    def paint(chart, stamp):
        return Picture(chart.title, b"\x89PNG" + bytes(20) + chart.name.encode().ljust(30), None)

    for module in (shell, page):
        monkeypatch.setattr(module, "paint", paint)


@pytest.fixture(scope="session")
def homes(tmp_path_factory):
    """A folder of two 60-day homes."""
    from tests.homes import write_home

    folder = tmp_path_factory.mktemp("homes")
    for seed in range(2):
        write_home(folder / f"home_{seed}.csv", seed=seed, days=60)
    return folder


@pytest.fixture(scope="session")
def dataset(homes, tmp_path_factory):
    from fqi_battery import api

    scenario = api.Scenario(tariff={"buy": 0.4})
    out = tmp_path_factory.mktemp("stages") / "dataset"
    return api.collect(homes, out, scenario=scenario, episodes=4, years=1)


@pytest.fixture(scope="session")
def model(dataset):
    from fqi_battery import api

    return api.train(dataset, dataset.folder.with_name("model"), iterations=5, rows=3000)


@pytest.fixture(scope="session")
def assessment():
    """Two sizes for a synthetic year, after very little training."""
    from fqi_battery.assessment.evaluate import evaluate
    from fqi_battery.assessment.own_history import Effort
    from fqi_battery.assessment.results import Quote
    from tests.assessed import assessed_home

    quotes = [Quote(3.0, 900.0), Quote(8.0, 6000.0, power_kw=3.0)]
    return evaluate(assessed_home(), quotes, effort=Effort(iterations=10, rows=4000))


@pytest.fixture
def little_training(monkeypatch):
    """For tests that run `assess` from its flags."""
    from fqi_battery.assessment import evaluate, own_history

    monkeypatch.setattr(evaluate, "EFFORT", own_history.Effort(iterations=3, rows=1000))


@pytest.fixture
def evaluations(assessment, monkeypatch):
    """`assess` reads its input and writes its folder, but the figures are the shared ones.

    The list gets the home, the quotes and the terms of each call.
    """
    calls = []

    def evaluate(home, quotes, terms, progress):
        calls.append((home, quotes, terms))
        return assessment

    monkeypatch.setattr("fqi_battery.assessment.run.evaluate", evaluate)
    return calls
