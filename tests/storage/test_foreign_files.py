"""Whatever we did not write stays as it is, and no link or name leads out of a folder."""

import json
import os
import random
import re
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

from fqi_battery import api
from fqi_battery.assessment.folder import write_assessment
from fqi_battery.cli import main
from tests.assessments import invented
from tests.homes import files_of, write_home
from tests.logs import write_log

FORMATS = Path(__file__).parents[1] / "formats"
WORK = "0123456789abcdef"
TEMPTING = [
    *("notes.txt", ".writing-0123abcd", "manifest.json", "model.json", "index.html", "run.json"),
    *("kpis.csv", "training.csv", "trace.parquet", "inputs", "trees", "figures", "transitions"),
    *("inputs/home.csv", "inputs/home-00007.arrow", "inputs/.writing-0123abcd", "weights/a.txt"),
    *("transitions/episode-000002.parquet", "transitions/episode-000077.parquet"),
    *("trees/value-07.ubj", "weights/dqn.safetensors", "figures/mine.png", "figures/soc.png"),
    *("policies/Mine.safetensors", "policies/Greedy.safetensors", "figures/old/headline.png"),
    *(".partial", ".partial/a.txt", ".partial/writers", ".partial/writers/a.txt"),
    *(f".partial/writers/{WORK * 2}", ".partial/dataset-old/a.txt", ".partial/report-old/a.txt"),
    *(f".partial/{kind}-{WORK}{end}" for kind in ("dataset", "model") for end in ("", "/a.txt")),
    *(f".partial/report-{WORK}/{end}" for end in ("output", "output/a.txt", "notes/a.json")),
]


@pytest.fixture
def writers(homes, dataset, model, tmp_path, no_pictures):
    """Each writing command, as a function of its output, `force`, and a size."""
    log, fleet, pipeline = tmp_path / "log.csv", tmp_path / "fleet.toml", tmp_path / "p.toml"
    write_log(log)
    home = homes / "home_0.csv"

    def run_fleet(out, force, size):
        batteries = "[[battery]]\ncapacity = 4\nmax_charge = 2\nmax_discharge = 2\n" * 2
        fleet.write_text(f"policies = {['Proportional', 'Greedy'][:size]}\n{batteries}")
        api.fleet(fleet, out, force=force, trace=size > 1)

    def run(out, force, size):
        settings = f"collect = {{ episodes = {size}, years = 0.05 }}\ntrain.iterations = 1"
        pipeline.write_text(f"{settings}\nreport.years = 0.02")
        api.run(pipeline, out, train_homes=home, test_homes=home, force=force)

    def extend(out, force, size):
        if not (out / "manifest.json").exists():
            api.collect(home, out, episodes=1, years=0.02)
        api.extend_dataset(out, 4 - size)

    return {
        "collect": lambda out, force, size: api.collect(
            homes, out, episodes=1 + size, years=0.02, force=force
        ),
        "extend": extend,
        "from-log": lambda out, force, size: api.dataset_from_logs(log, out, force=force),
        "train": lambda out, force, size: api.train(
            dataset, out, iterations=size, rows=300, force=force
        ),
        "report": lambda out, force, size: api.report(
            model, out, homes=home, years=0.02, trace=size > 1, force=force
        ),
        "fleet": run_fleet,
        "run": run,
        "assess": lambda out, force, size: write_assessment(invented(), out, force),
    }


def scatter(folder, outside, paths, rng):
    """Put files, and links to files, folders and nothing, at those of the paths that are free."""
    placed = []
    for path in (folder / path for path in paths):
        if os.path.lexists(path) or any(parent in placed for parent in path.parents):
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        target = rng.choice([None, None, None, outside, outside / "a.txt", outside / "nothing"])
        if target:
            path.symlink_to(target)
        else:
            path.write_bytes(rng.randbytes(40))
        placed.append(path)
    return placed


def state_of(paths):
    return {path: path.readlink() if path.is_symlink() else path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    "command", ["collect", "extend", "from-log", "train", "report", "fleet", "run", "assess"]
)
def test_foreign_files_and_links_survive_every_writing_command(command, writers, tmp_path):
    write, rng, earlier = writers[command], random.Random(command), tmp_path / "earlier"
    write(earlier, False, 2)
    outside = tmp_path / "outside"
    for name in ("a.txt", WORK * 2, "episode-000000.parquet", "headline.png", "value-00.ubj"):
        outside.mkdir(exist_ok=True)
        (outside / name).write_text('{"host": "elsewhere", "pid": 1}')
    tempting = TEMPTING
    if command == "run":
        stages = ("dataset", "model", "report")
        tempting = ["run.json", *stages, *(f"{one}/{path}" for one in stages for path in TEMPTING)]
    if command == "assess":
        tempting = [path.replace("report-", "assessment-") for path in TEMPTING]
        tempting += ["sizes.csv", "scenario.toml", "inputs/buy.csv", "model"]
        tempting += [f"model/{path}" for path in TEMPTING[:20]]
    finished = 0
    for round_ in range(int(os.environ.get("SCATTER_ROUNDS", 6))):
        out = tmp_path / f"out-{round_}"
        if round_ % 3:
            shutil.copytree(earlier, out)
        placed = scatter(out, outside, rng.sample(tempting, rng.choice([2, 5, 12])), rng)
        before = state_of(placed), files_of(outside)
        for force in (False, True):
            with suppress(api.InputError):
                write(out, force, 1)
                finished += 1
            assert (state_of(placed), files_of(outside)) == before
    assert finished


def test_force_keeps_its_own_input_and_removes_only_its_outdated_files(tmp_path):
    for name in ("inputs", "weights"):
        (tmp_path / name).mkdir()
    home = write_home(tmp_path / "inputs/home.csv")
    (tmp_path / "weights/notes.txt").write_text("x")
    for episodes in (3, 1):
        api.collect(home, tmp_path, episodes=episodes, years=0.02, force=True)
    ours = {"manifest.json", "inputs/home-00000.arrow", "transitions/episode-000000.parquet"}
    assert files_of(tmp_path).keys() == ours | {"inputs/home.csv", "weights/notes.txt"}


@pytest.mark.parametrize(
    ("command", "path"),
    [
        ("collect", "manifest.json"),
        ("collect", "inputs"),
        ("collect", "transitions/episode-000001.parquet"),
        ("train", "training.csv"),
        ("report", "index.html"),
        ("report", "figures/week.png"),
        ("fleet", "kpis.csv"),
        ("run", "run.json"),
        ("assess", "scenario.toml"),
        ("assess", "model/training.csv"),
    ],
)
def test_a_file_where_ours_must_go_is_refused_by_name(command, path, writers, tmp_path):
    out = tmp_path / "out"
    (out / path).parent.mkdir(parents=True)
    (out / path).write_text('{"name": "mine"}')
    with pytest.raises(api.InputError, match=re.escape(f"{out / path} is in the way")):
        writers[command](out, True, 1)
    assert (out / path).read_text() == '{"name": "mine"}'
    (out / path).unlink()
    writers[command](out, True, 1)


@pytest.mark.parametrize(("sample", "command"), [("v1/dataset", "collect"), ("v2/dqn", "train")])
def test_a_released_output_is_replaced_whole(sample, command, writers, tmp_path):
    old, new = shutil.copytree(FORMATS / sample, tmp_path / "old"), tmp_path / "new"
    writers[command](old, True, 1)
    writers[command](new, False, 1)
    assert files_of(old).keys() == files_of(new).keys()


@pytest.mark.parametrize("command", ["report", "fleet"])
def test_a_page_without_a_list_of_files_still_tells_which_are_its_own(command, writers, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    writers[command](old, False, 2)
    page = (old / "index.html").read_bytes()
    (old / "index.html").write_bytes(page[: page.rindex(b"<!--")])
    shutil.copy(next(old.glob("figures/*")), old / "figures/copy.png")
    (old / "figures/learning.png").write_text("mine")
    writers[command](old, True, 1)
    writers[command](new, False, 1)
    assert files_of(old).keys() - files_of(new).keys() == {
        "figures/copy.png",
        "figures/learning.png",
    }


def test_a_record_cannot_claim_a_file_that_we_would_not_have_written(dataset, homes, tmp_path):
    out = shutil.copytree(dataset.folder, tmp_path / "out")
    manifest = json.loads((out / "manifest.json").read_text())
    claimed = ["../a.txt", "a.txt", "inputs/a.csv", "transitions/episode-000003.parquet"]
    for shard, path in zip(manifest["shards"], claimed, strict=True):
        (out / path).write_text("mine")
        shard["file"]["path"] = path
    (out / "manifest.json").write_text(json.dumps(manifest))
    shutil.rmtree(out / "transitions")
    (out / "transitions").mkdir()
    (out / claimed[-1]).write_text("mine")
    api.collect(homes, out, episodes=2, years=0.02, force=True)
    assert [(out / path).read_text() for path in claimed] == ["mine"] * 4


def test_received_work_delivers_only_what_its_record_lists(dataset, tmp_path):
    out = shutil.copytree(dataset.folder, tmp_path / "out")
    planted = shutil.copytree(dataset.folder, out / f".partial/dataset-{WORK}/output")
    (planted / "notes.txt").write_text("theirs")
    (out / "notes.txt").write_text("mine")
    api.extend_dataset(out, 5)
    assert (out / "notes.txt").read_text() == "mine"


def test_a_link_among_the_writers_notes_is_refused(dataset, tmp_path):
    out, keep = shutil.copytree(dataset.folder, tmp_path / "out"), tmp_path / "keep"
    keep.mkdir()
    (keep / "notes.txt").write_text("x")
    (out / ".partial").mkdir()
    (out / ".partial/writers").symlink_to("../../keep")
    with pytest.raises(api.InputError, match=r"\.partial/writers is a link"):
        api.extend_dataset(out, 5)
    assert files_of(keep) == {"notes.txt": b"x"}


@pytest.mark.parametrize("path", ["manifest.json", "inputs", "transitions/episode-000001.parquet"])
def test_a_link_in_a_dataset_is_not_read(path, dataset, tmp_path):
    out = shutil.copytree(dataset.folder, tmp_path / "out")
    (out / path).rename(tmp_path / "moved")
    (out / path).symlink_to(tmp_path / "moved")
    with pytest.raises(api.InputError, match=f"{path} is a link"):
        api.load_dataset(out).verify()


def test_a_folder_that_the_user_names_may_be_a_link(dataset, tmp_path):
    (tmp_path / "link").symlink_to(shutil.copytree(dataset.folder, tmp_path / "out"))
    assert len(api.extend_dataset(tmp_path / "link", 5).manifest.shards) == 5


@pytest.mark.parametrize("path", ["../x", "/etc/x", "%2e%2e/x", "x?y", "a//b", "a\\..\\b", "*"])
def test_a_listed_path_stays_inside(path, dataset, tmp_path):
    manifest = json.loads((dataset.folder / "manifest.json").read_text())
    manifest["homes"][0]["file"]["path"] = path
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(api.InputError, match="points outside the folder"):
        api.load_dataset(tmp_path)


def test_a_pipe_or_endless_nesting_in_place_of_a_manifest_is_refused(tmp_path):
    os.mkfifo(tmp_path / "manifest.json")
    with pytest.raises(api.InputError, match="not an ordinary file"):
        api.load_dataset(tmp_path)
    (tmp_path / "manifest.json").unlink()
    (tmp_path / "manifest.json").write_text("[" * 100_000 + "]" * 100_000)
    with pytest.raises(api.InputError, match=r"manifest\.json is damaged"):
        api.load_dataset(tmp_path)


def test_import_replaces_only_a_picture_that_it_drew(tmp_path):
    home, picture = write_home(tmp_path / "home.csv", days=3), tmp_path / "clean.png"
    command = ["import", str(home), "--out", str(tmp_path / "clean.csv"), "--plot", "--force"]
    assert [CliRunner().invoke(main, command).exit_code for _ in range(2)] == [0, 0]
    Image.new("RGB", (9, 9)).save(picture)
    mine = picture.read_bytes()
    result = CliRunner().invoke(main, command)
    assert result.exit_code == 1
    assert "clean.png" in result.stderr
    assert picture.read_bytes() == mine
