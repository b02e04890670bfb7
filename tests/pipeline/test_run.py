import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.pipeline.settings import read_pipeline
from fqi_battery.scenario.files import read_scenario, shipped_folder
from tests.homes import write_home, write_series

pytestmark = pytest.mark.usefixtures("no_pictures")
SMALL = """
[homes]
train = ["a.csv"]
test = ["b.csv"]
[collect]
episodes = 1
years = 0.05
[train]
iterations = {iterations}
[report]
years = 0.05
"""


def test_only_the_stages_whose_inputs_changed_run_again(tmp_path):
    def run(iterations=1, **options):
        (tmp_path / "p.toml").write_text(SMALL.format(iterations=iterations))
        tasks = set()
        api.run(
            tmp_path / "p.toml", tmp_path / "out", progress=lambda t, *_: tasks.add(t), **options
        )
        return tasks & {"Collecting", "Training", "Scoring"}

    write_home(tmp_path / "a.csv")
    with pytest.raises(api.InputError, match=r"b\.csv"):
        run()
    assert not (tmp_path / "out").exists()

    write_home(tmp_path / "b.csv", seed=1)
    assert run() == {"Collecting", "Training", "Scoring"}
    assert run() == set()
    with pytest.raises(api.InputError, match="model was made from other inputs"):
        run(iterations=2)
    assert run(iterations=2, force=True) == {"Training", "Scoring"}
    write_home(tmp_path / "b.csv", seed=2)
    assert run(iterations=2, force=True) == {"Scoring"}
    (tmp_path / "out/dataset/transitions/episode-000000.parquet").unlink()
    assert run(iterations=2, force=True) == {"Collecting"}


def test_the_test_scenario_inherits_what_it_does_not_name(tmp_path):
    write_series(tmp_path / "new.csv", pd.date_range("2024", periods=2, freq="h"), price=[1, 2])
    (tmp_path / "p.toml").write_text("""
        [scenario.tariff]
        buy = { file = "old.csv", scale = 1.19 }
        sell = { file = "old.csv" }
        [test_scenario]
        tariff.buy.file = "new.csv"
        time.start = 2024-06-01
    """)
    training, testing = read_pipeline(tmp_path / "p.toml")[1]
    assert (testing.tariff.buy.file.name, testing.tariff.buy.scale) == ("new.csv", 1.19)
    assert testing.tariff.sell == training.tariff.sell
    assert (training.time.start, testing.time.start.month) == (None, 6)


def test_a_test_file_inherits_from_the_sites_own_column_and_may_change_the_step(tmp_path):
    (tmp_path / "p.toml").write_text(
        (shipped_folder() / "regulation.toml")
        .read_text()
        .replace("step_seconds = 2", 'step_minutes = 5\n[test_scenario.tariff]\nbuy.file = "a.csv"')
    )
    testing = read_pipeline(tmp_path / "p.toml")[1].test
    assert (testing.time.step_minutes, testing.time.step_seconds) == (5, None)
    buy = testing.tariff.buy
    assert (buy.file.name, buy.scale, buy.known) == ("a.csv", 0.001, "real-time")


def test_a_pipeline_serves_as_a_scenario(tmp_path):
    assert read_scenario(shipped_folder() / "regulation.toml").time.step_seconds == 10
    assert read_scenario(shipped_folder() / "demo.toml") == api.Scenario()
    (tmp_path / "s.toml").write_text("[tariff]\nbuy = 0.4")
    (tmp_path / "p.toml").write_text('scenario_file = "s.toml"')
    assert read_scenario(tmp_path / "p.toml").tariff.buy == 0.4
    (tmp_path / "p.toml").write_text("[tariff]\nbuy = 0.4\n[train]\nseed = 1")
    with pytest.raises(api.InputError, match=r"p\.toml, tariff: .*\[scenario\.tariff\]"):
        read_scenario(tmp_path / "p.toml")
