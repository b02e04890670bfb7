import numpy as np
import pandas as pd
import pytest
import rainflow
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from tests.homes import write_series

BATTERY = "[[battery]]\ncapacity = {}\nmax_charge = 3\nmax_discharge = 4\n"
PAIR = "training_steps = 2000\n" + BATTERY.format(20) + BATTERY.format(31)


def write_signal(path, pace=50, edit=lambda table: table):
    stamps = pd.date_range("2023-01-01", periods=2000, freq="2s")
    write_series(path, stamps, fr_signal=np.sin(np.arange(2000) / pace).round(4))
    edit(pd.read_csv(path)).to_csv(path, index=False)
    return path


def run(folder, settings, *signals):
    (folder / "fleet.toml").write_text(settings)
    arguments = [folder / "fleet.toml", *(f"--signal={one}" for one in signals), "--trace"]
    arguments = ["fleet", *map(str, arguments), f"--out={folder / 'out'}"]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_the_trace_is_of_the_last_signal_and_gives_the_kpis(tmp_path):
    files = write_signal(tmp_path / "a.csv", 40), write_signal(tmp_path / "<b>.csv")
    result = run(tmp_path, PAIR, *files)
    assert result.exit_code == 0
    assert "flatters" not in result.stderr
    kpis, trace = (
        pd.read_csv(tmp_path / "out/kpis.csv"),
        pd.read_parquet(tmp_path / "out/trace.parquet"),
    )
    assert list(kpis["policy"].unique()) == ["Proportional", "Greedy", "Tabular", "ELM", "Agent"]
    means = pd.read_csv(files[1])["fr_signal"].to_numpy().reshape(-1, 5).mean(axis=1)
    for row in kpis.itertuples():
        its = trace[(trace["policy"] == row.policy) & (trace["battery"] == row.battery)]
        assert list(its["request"]) == list(np.rint(10 * means))
        levels = np.append(row.capacity // 2, its["level"])
        assert list(its["action"]) == list(-np.diff(levels))
        cycles = rainflow.count_cycles(levels)
        wear = sum(n / (1.4e5 * (depth / row.capacity) ** -0.501 - 1.23e5) for depth, n in cycles)
        assert row.degradation == pytest.approx(wear)
    steps = (
        trace.query("policy == 'Agent'").groupby("step").agg({"request": "first", "action": "sum"})
    )
    unmet = (steps["request"] - steps["action"]).abs().sum() / steps["request"].abs().sum()
    assert kpis["fleet_unmet_share"].iloc[-1] == pytest.approx(unmet)
    page = (tmp_path / "out/index.html").read_text("utf-8")
    assert (page.count("<img"), "&lt;b&gt;.csv" in page, "<b>.csv" in page) == (5, True, False)
    assert api.FleetPolicy.load(tmp_path / "out/policies/ELM.safetensors").step(2).sum() == 2


def test_a_large_fleet_goes_on_without_the_learners_that_list_joint_actions(tmp_path, no_pictures):
    result = run(tmp_path, BATTERY.format(500) * 10, write_signal(tmp_path / "a.csv"))
    assert result.exit_code == 0
    for words in ("Tabular would need", "ELM would list", "both learned from and tested on"):
        assert words in result.stderr
    assert set(pd.read_csv(tmp_path / "out/kpis.csv")["policy"]) == {
        "Proportional",
        "Greedy",
        "Agent",
    }


@pytest.mark.parametrize(
    ("settings", "edit", "message"),
    [
        ("", None, "fleet.toml, battery: the fleet has no battery"),
        ("battery = []", None, "the fleet has no battery"),
        (PAIR + BATTERY.format(0), None, "fleet.toml, battery[3].capacity: found 0"),
        (BATTERY.format(2.5), None, "battery[1].capacity: found 2.5"),
        ('policies = ["Tabular"]\n' + BATTERY.format(900) * 3, None, "Tabular would need"),
        (PAIR, lambda t: t.assign(fr_signal=1.5 * t["fr_signal"]), "a.csv, at 2023-01-01 00:01:14"),
        (PAIR, lambda t: t.drop(index=[700]), "00:23:20: the signal has a gap"),
        (PAIR, lambda t: t.drop(index=range(700, 1200)), "00:23:20: the signal has a gap"),
        (PAIR, lambda t: t.assign(fr_signal=t["fr_signal"].mask(t.index == 30)), "has a gap"),
        (PAIR, lambda t: t[:6], "shorter than two steps"),
    ],
)
def test_bad_input_gets_an_error_and_no_output(tmp_path, settings, edit, message):
    result = run(tmp_path, settings, write_signal(tmp_path / "a.csv", edit=edit or (lambda t: t)))
    assert result.exit_code == 1
    assert message in result.stderr
    assert not (tmp_path / "out").exists()
