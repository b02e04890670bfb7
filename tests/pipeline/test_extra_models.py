import sys

import pytest

from fqi_battery import api
from fqi_battery.pipeline.settings import read_pipeline
from tests.homes import write_home
from tests.pipeline.test_run import SMALL

pytestmark = pytest.mark.usefixtures("no_pictures")


def extra(name, **options):
    keys = {"name": name, **options}
    return "[[rivals]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


@pytest.fixture
def run(tmp_path):
    """Runs a pipeline with these extra models, and gives its report and what it trained."""
    write_home(tmp_path / "a.csv")
    write_home(tmp_path / "b.csv", seed=1)

    def written():
        return {(path, path.stat().st_mtime_ns) for path in tmp_path.glob("out/**/model.json")}

    def run(*extras, **options):
        (tmp_path / "p.toml").write_text(SMALL.format(iterations=1) + "".join(extras))
        before = written()
        report = api.run(tmp_path / "p.toml", tmp_path / "out", **options).report
        return report, sorted(path.parent.name for path, _ in written() - before)

    return run


def test_an_extra_model_is_trained_apart_and_scored_in_the_same_report(run, tmp_path):
    classic = extra("Classic", method="classic", iterations=1)
    report, trained = run(classic)
    assert trained == ["Classic", "model"]
    assert list(report.kpis["policy"][:2]) == ["Agent", "Classic"]
    assert api.load_model(tmp_path / "out/rivals/Classic").info.method == "classic"
    assert run(classic) == (None, [])

    report, trained = run(extra("Longer", iterations=2), force=True)
    assert trained == ["Longer"]
    assert "Classic" not in set(report.kpis["policy"])
    with pytest.raises(api.InputError, match="Longer was made from other inputs"):
        run(extra("Longer", iterations=3))


def test_a_deep_model_may_have_its_own_environment(run, tmp_path):
    deep = extra("DQN", method="dqn", steps=200)
    assert run(deep + "environment.stack = 2")[1] == ["DQN", "model"]
    report, trained = run(deep + "environment.stack = 3", force=True)
    assert trained == ["DQN"]
    assert "DQN" in set(report.kpis["policy"])
    assert api.load_model(tmp_path / "out/rivals/DQN").conditions.scenario.environment.stack == 3
    with pytest.raises(api.InputError, match=r"rivals\[1\]: value has no environment"):
        run(extra("Other") + "environment.stack = 3")


def test_a_deep_model_is_left_out_without_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    warnings = []
    monkeypatch.setattr("fqi_battery.pipeline.run.warn", warnings.extend)
    report, trained = run(extra("DQN", method="dqn", steps=200))
    assert trained == ["model"]
    assert "DQN" not in set(report.kpis["policy"])
    (warning,) = warnings
    assert "DQN is left out" in warning
    assert "[deep]" in warning


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a/b"], r"rivals\[1\]\.name: it names a folder"),
        (["MPC"], "another policy of the report is named MPC"),
        (["one", "One"], "another policy of the report is named One"),
    ],
)
def test_an_extra_model_needs_a_plain_name_of_its_own(tmp_path, names, message):
    (tmp_path / "p.toml").write_text("".join(map(extra, names)))
    with pytest.raises(api.InputError, match=message):
        read_pipeline(tmp_path / "p.toml")
