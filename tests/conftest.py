import os

# As the command line does, and before XGBoost is loaded: tests run side by side.
os.environ.setdefault("GOMP_SPINCOUNT", "3000")

import pytest
from hypothesis import settings

from fqi_battery import api
from tests.homes import write_home

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def homes(tmp_path_factory):
    """A folder of two 60-day homes."""
    folder = tmp_path_factory.mktemp("homes")
    for seed in range(2):
        write_home(folder / f"home_{seed}.csv", seed=seed, days=60)
    return folder


@pytest.fixture(scope="session")
def dataset(homes, tmp_path_factory):
    scenario = api.Scenario(tariff={"buy": 0.4})
    out = tmp_path_factory.mktemp("stages") / "dataset"
    return api.collect(homes, out, scenario=scenario, episodes=4, years=1)


@pytest.fixture(scope="session")
def model(dataset):
    return api.train(dataset, dataset.folder.with_name("model"), iterations=5, rows=3000)
