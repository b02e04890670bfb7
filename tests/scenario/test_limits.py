"""Absurd numbers, paths, worker counts and nesting get a quick refusal that names them."""

import json
import os
import random
import re
import threading
import time
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from joblib import delayed

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.readers import limits as reading_limits
from fqi_battery.runtime.parallel import in_order
from fqi_battery.scenario import limits
from tests.homes import write_home, write_series

HOURS = pd.date_range("2023-01-01", periods=72, freq="h")
COLLECT = "collect home.csv --episodes 1 --years 0.01"
ABSURD = ["1e300", "-1e300", "1e-300", "nan", "inf", "9" * 30, "0x" + "f" * 5000]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_home(Path("home.csv"), days=3)


def refusal(command):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code in (1, 2)
    return result.stderr


def is_numeric(annotation):
    return annotation in (int, float) or any(map(is_numeric, get_args(annotation)))


def numeric_keys():
    return [
        f"{section}.{key}"
        for section, table in api.Scenario.model_fields.items()
        for key, field in getattr(table.annotation, "model_fields", {}).items()
        if is_numeric(field.annotation)
    ]


@pytest.mark.parametrize("key", numeric_keys())
def test_an_absurd_setting_is_refused_by_name_or_gives_finite_rows(key):
    rng = random.Random(key)
    for value in (*ABSURD, f"1e{rng.randint(-30, -1)}", f"1e{rng.randint(1, 20)}"):
        Path("s.toml").write_text(f"{key} = {value}")
        try:
            api.collect("home.csv", "data", scenario="s.toml", episodes=1, years=0.01, force=True)
        except api.InputError as error:
            message = str(error)
        else:
            assert abs(float(value)) <= limits.NUMBER
            rows = pd.read_parquet("data/transitions").select_dtypes("number")
            assert np.isfinite(rows).all(axis=None), value
            continue
        assert key.split(".")[1] in message, value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tariff.buy = 1e300", "s.toml, tariff.buy: found 1e+300"),
        ("tariff.buy = { default = 0.1, periods = [{ price = 1e30 }] }", "periods[1].price"),
        ('tariff.buy = { file = "~nobody-such-user/p.csv" }', "~nobody-such-user/p.csv"),
        ('tariff.buy = { file = "a\\u0000" }', "tariff.buy.file"),
        ('tariff.buy = { file = "/dev/zero" }', "/dev/zero: this is a device"),
        ('tariff.buy = { file = "p.csv", scale = 1e300 }', "tariff.buy.scale"),
        ('tariff.buy = { file = "p.csv", scale = 1e9 }', "p.csv, at 2023-01-01 00:00: 5e+10"),
        ("thermal.ambient_c = { made_up = 1, scale = 1e6 }", "thermal.ambient_c"),
        ("[thermal]\nreference_kwh = 1e6", "reference_kwh under [thermal]"),
        ("[ageing]\nlife_stress = 1e-9", "life_stress"),
        ("tariff.buy = " + "9" * 5000, "s.toml: a number has thousands of digits"),
        ("a = " + "[" * 100_000 + "]" * 100_000, "s.toml: it is nested"),
        ("a = " + "[" * 50 + "]" * 50, "s.toml: it is nested"),
        ("a" + ".a" * 200_000 + " = 1", "s.toml: it is nested"),
    ],
    ids=lambda text: text[:40],
)
def test_an_absurd_scenario_is_refused(text, expected):
    write_series("p.csv", HOURS, price=50 + np.arange(72) % 7)
    Path("s.toml").write_text(text)
    assert expected in refusal(f"{COLLECT} --scenario s.toml")


@pytest.mark.parametrize(
    "command",
    [
        "collect --years 1e300",
        "collect --episodes 1000000000000",
        "train --iterations 1000000000",
        f"train --rows {10**30}",
        f"train --method dqn --steps {10**30}",
        "import home.csv --pv-scale 1e300",
        f"import home.csv --year {10**30}",
        "decide MODEL --history home.csv --soc inf",
        "decide MODEL --history home.csv --soc 0.5 --capacity-kwh 1e-300",
        "decide MODEL --history home.csv --soc 0.5 --health 1e-300",
    ],
)
def test_an_absurd_option_is_refused_by_name(command, model):
    name = command.split()[-2].removeprefix("--").replace("-", "_")
    assert f"{name}: found" in refusal(command.replace("MODEL", str(model.folder)))


@pytest.mark.parametrize(("load", "pv"), [(1e300, 1), (1e12, 1), (1, 1e-300)])
def test_absurd_readings_are_refused(load, pv):
    shape = 1 + np.arange(72) % 5
    write_series("home.csv", HOURS, load_kw=load * shape, pv_kw=pv * shape)
    assert re.search(r"home\.csv.*(load|pv)_kw", refusal(COLLECT))


@pytest.mark.parametrize("column", ["load_kw", "buy"])
def test_an_absurd_live_reading_gives_the_fallback(model, column):
    history = pd.read_csv("home.csv").assign(**{column: 1e12})
    decision = json.loads(api.Controller(model).decide(history, 0.5).to_json())
    assert decision["fallback"]
    assert "1e+12" in decision["warnings"][0]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs pipes and devices")
@pytest.mark.parametrize("path", ["/dev/zero", "pipe", "loop", "~nobody-such/a", "a\0", "a" * 300])
def test_an_absurd_path_is_refused(path, model):
    os.mkfifo("pipe")
    Path("loop").symlink_to("loop")
    for read in (
        api.read_scenario,
        api.import_files,
        api.fleet,
        lambda path: api.Controller(model).decide(path, 0.5),
    ):
        with pytest.raises(api.InputError, match=path.strip("\0")[:20]):
            read(path)


def test_a_scenario_may_come_through_a_pipe():
    source, sink = os.pipe()
    os.write(sink, b"tariff.buy = 0.3")
    try:
        threading.Timer(0.1, os.close, [sink]).start()
        assert api.read_scenario(f"/dev/fd/{source}").tariff.buy == 0.3
    finally:
        os.close(source)


def test_no_more_threads_start_than_there_are_cores():
    def thread():
        time.sleep(0.001)
        return threading.get_ident()

    cores = os.cpu_count()
    tasks = (delayed(thread)() for _ in range(4 * cores))
    assert len(set(in_order(tasks, jobs=4 * cores))) <= cores


def test_rupiah_and_a_grid_scale_battery_are_within_the_limits():
    battery = {"capacity_kwh": 3e6, "max_charge_kw": 1e6, "price_per_kwh": 6e6}
    scenario = api.Scenario(battery=battery, tariff={"buy": 1.5e6, "currency": "IDR"})
    assert api.collect("home.csv", "data", scenario=scenario, episodes=1, years=0.01).manifest.rows


def test_the_page_states_every_limit_as_the_code_has_it():
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text("utf-8")
    rows = re.findall(r"\| (\S+) \| `(\w+)` \|$", page, re.M)
    named = [*vars(reading_limits).items(), *vars(limits).items()]
    code = {(name, value) for name, value in named if name.isupper() and name[-2:] != "_S"}
    assert {(name, float(value.replace(",", ""))) for value, name in rows} == code
