"""A file whose checksum is right is still refused if what it holds is not."""

import json
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import safetensors.numpy
import xgboost

from fqi_battery import api
from fqi_battery.fleet.policy import _checksum
from fqi_battery.trees import ubjson
from fqi_battery.trees.boosters import booster_bytes
from fqi_battery.trees.checks import check_trees
from tests.storage import edits

FORMATS = Path(__file__).parents[1] / "formats"


def with_first_number(content, key, number):
    at = content.index(key.encode() + b"[$l#L") + len(key) + 13
    return content[:at] + struct.pack(">i", number) + content[at + 4 :]


def copy_of(sample, tmp_path):
    return shutil.copytree(FORMATS / sample, tmp_path / "edited")


@pytest.mark.parametrize(
    ("key", "number", "sign"),
    [
        ("left_children", 100_000_000, "a node's children are not nodes of its tree"),
        ("left_children", 0, "a node's children are not nodes of its tree"),
        ("split_indices", 2_000_000_000, "split_indices holds 2e.09, which is not from 0 to 17"),
        ("split_indices", 5000, "split_indices holds 5000, which is not from 0 to 17"),
    ],
)
def test_a_tree_with_an_index_out_of_range_is_refused(key, number, sign, tmp_path):
    file = copy_of("market-v2/value", tmp_path) / "trees/value-00.ubj"
    edits.replace(file, with_first_number(file.read_bytes(), key, number))
    with pytest.raises(api.InputError, match=rf"value-00.ubj is damaged \({sign}\)"):
        api.Controller(tmp_path / "edited")


def test_decide_names_an_edited_tree_and_gives_no_order(tmp_path):
    file = copy_of("v2/value", tmp_path) / "trees/value-00.ubj"
    edits.replace(file, with_first_number(file.read_bytes(), "left_children", 100_000_000))
    options = ["--history", FORMATS / "v2/home.csv", "--soc", "0.5"]
    command = [sys.executable, "-m", "fqi_battery", "decide", tmp_path / "edited", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode > 0
    assert not done.stdout
    assert "value-00.ubj is damaged" in done.stderr
    assert "Traceback" not in done.stderr


def with_links(left, parents):
    """A `classic` file whose first tree has these nodes."""
    document = ubjson.loads((FORMATS / "v2/classic/trees/classic-04.ubj").read_bytes())
    tree = document["learner"]["gradient_booster"]["model"]["trees"][0]
    for key, values in tree.items():
        if isinstance(values, np.ndarray) and values.size:
            tree[key] = np.zeros(len(left), values.dtype)
    tree["left_children"], tree["parents"] = np.array([left, parents], "i4")
    tree["right_children"] = np.array([-1 if one == -1 else one + 1 for one in left], "i4")
    tree["tree_param"]["num_nodes"] = str(len(left))
    return edits.to_ubjson(document)


@pytest.mark.parametrize(
    ("left", "parents", "sign"),
    [
        ([1, 0, -1], [-1, 0, 0], "not nodes of its tree"),
        ([1, 3, 3, -1, -1], [-1, 0, 0, 1, 1], "shared"),
        ([1, -1, -1, -1], [-1, 0, 0, 0], "cannot be reached"),
        ([1, -1, -1], [-1, 0, 1], "parents do not match"),
        ([1, -1, -1], [-1, 0, 10**8], "no parent"),
        ([-1, 1, -1], [-1, 1, 1], "loop"),
        (
            [1, *(n + 2 if n % 2 and n < 2099 else -1 for n in range(1, 2101))],
            [-1, 0, 0, *((n - 1) // 2 * 2 - 1 for n in range(3, 2101))],
            "over 1024 deep",
        ),
    ],
)
def test_nodes_that_are_no_tree_are_refused(left, parents, sign, tmp_path):
    file = copy_of("v2/classic", tmp_path) / "trees/classic-04.ubj"
    edits.replace(file, with_links(left, parents))
    with pytest.raises(api.InputError, match=f"classic-04.ubj is damaged .*{sign}"):
        api.load_model(tmp_path / "edited")


@pytest.mark.parametrize(
    "settings",
    [
        {"tree_method": "exact", "gamma": 0.3},
        {"tree_method": "approx", "grow_policy": "lossguide"},
        {"booster": "dart", "rate_drop": 0.5},
        {"num_parallel_tree": 3, "subsample": 0.5},
        {"objective": "reg:absoluteerror"},
        {"objective": "reg:quantileerror", "quantile_alpha": 0.5},
    ],
)
def test_the_trees_of_a_users_own_regressor_pass(settings):
    rows = np.random.default_rng(0).random((300, 5))
    fitted = xgboost.XGBRegressor(n_estimators=3, **settings).fit(rows[:, :4], rows[:, 4])
    checked = check_trees(booster_bytes(fitted.get_booster()), features=4)
    assert np.array_equal(checked.inplace_predict(rows[:, :4]), fitted.predict(rows[:, :4]))


def test_a_regressor_that_could_not_be_loaded_is_refused_before_training(tmp_path):
    linear = xgboost.XGBRegressor(booster="gblinear")
    with pytest.raises(api.InputError, match="only trees"):
        api.train(FORMATS / "v2/dataset", tmp_path / "model", method="classic", regressor=linear)


@pytest.mark.parametrize(
    ("content", "sign"),
    [
        (b"[$l#L" + struct.pack(">q", 2**60), "impossible"),
        ((b"[#L" + struct.pack(">q", 1)) * 100_000, "nested too deeply"),
        (b"{%b%b}" % ((edits.to_ubjson("a")[1:] + b"i\0",) * 2), "twice"),
    ],
    ids=["length", "nesting", "key"],
)
def test_ubjson_that_claims_too_much_is_refused(content, sign):
    with pytest.raises(ValueError, match=sign):
        ubjson.loads(content)


@pytest.mark.parametrize(
    ("sample", "name", "key", "values"),
    [
        ("v2/dqn", "weights/dqn.safetensors", "actor.0.bias", np.full(64, np.nan, "f4")),
        ("v2/dqn", "weights/dqn.safetensors", "actor.0.bias", np.zeros(100_000, "f4")),
        ("fleet-v1", "Greedy.safetensors", "fleet", np.array([[-5, 5], [1, 1], [1, 1]])),
        ("fleet-v1", "Agent.safetensors", "fleet", np.full((3, 2), 10**12)),
        ("fleet-v1", "Agent.safetensors", "weights", np.full(9, np.inf)),
        ("fleet-v1", "Tabular.safetensors", "reach", np.array([-1])),
        ("fleet-v1", "ELM.safetensors", "units", np.zeros(2)),
    ],
)
def test_unfit_tensors_are_refused(sample, name, key, values, tmp_path):
    file = copy_of(sample, tmp_path) / name
    arrays = safetensors.numpy.load(file.read_bytes()) | {key: values}
    is_fleet = arrays.pop("sha256", None) is not None
    seal = {"sha256": _checksum(arrays)} if is_fleet else {}
    edits.replace(file, safetensors.numpy.save(arrays | seal))
    with pytest.raises(api.InputError, match=f"{file.name} is damaged .*{key}"):
        api.FleetPolicy.load(file) if is_fleet else api.load_model(tmp_path / "edited")


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("inputs/tariff.sell.arrow", "value", 1e300),
        ("inputs/home-00000.arrow", "load_kw", np.nan),
        ("transitions/episode-000001.parquet", "buy", np.inf),
        ("transitions/episode-000001.parquet", "action", 11),
        ("transitions/episode-000001.parquet", "soc", 2),
    ],
)
def test_an_absurd_value_in_a_dataset_is_refused(name, column, value, tmp_path):
    file = copy_of("v2/dataset", tmp_path) / name
    is_series = file.suffix == ".arrow"
    table = pa.ipc.open_file(file.read_bytes()).read_all() if is_series else pq.read_table(file)
    columns = edits.columns_of(table)
    columns[column][3] = value
    edits.replace(file, (edits.to_arrow if is_series else edits.to_parquet)(columns))
    with pytest.raises(api.InputError, match=f"{file.name} is damaged .*{column}'? holds"):
        read_all_columns(tmp_path / "edited")


def read_all_columns(folder):
    api.train(folder, None, method="classic", iterations=1)
    api.load_dataset(folder).transitions([1])


def test_an_absurd_price_in_a_stored_scenario_is_refused(tmp_path):
    file = copy_of("v2/dataset", tmp_path) / "manifest.json"
    manifest = json.loads(file.read_bytes())
    manifest["scenario"]["tariff"]["buy"] = 1e300
    file.write_text(json.dumps(manifest))
    with pytest.raises(api.InputError, match=r"(?s)manifest\.json.*tariff\.buy"):
        api.train(tmp_path / "edited", None, iterations=1)


def test_a_footer_at_odds_with_itself_is_refused(tmp_path):
    file = copy_of("v2/dataset", tmp_path) / "transitions/episode-000000.parquet"
    content = file.read_bytes()
    optional = b"\x25\x02\x18"  # In the schema, before a column's name.
    for name in (b"\x03soc", b"\x06action"):
        edits.replace(file, content.replace(optional + name, b"\x25\x00\x18" + name))
        with pytest.raises(api.InputError, match=r"000000\.parquet is damaged"):
            api.load_dataset(tmp_path / "edited").transitions()


def test_a_series_is_not_unpacked_if_it_would_be_huge(tmp_path):
    file = copy_of("v2/value", tmp_path) / "inputs/tariff.sell.arrow"
    content = file.read_bytes()
    at = content.index(b"\x28\xb5\x2f\xfd")  # A zstd frame follows its unpacked length.
    edits.replace(file, content[: at - 8] + struct.pack("<q", 10**10) + content[at:])
    with pytest.raises(api.InputError, match="would unpack to 10,000,000,000 bytes"):
        api.load_model(tmp_path / "edited")
