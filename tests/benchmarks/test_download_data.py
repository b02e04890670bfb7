"""The download script, against a server on 127.0.0.1 with files in the sources' layouts."""

import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from benchmarks import download_data
from benchmarks.download_data import Home, RawFile, build, read_table, sha256
from tests.homes import REAL_DATA, needs_real_data
from tests.servers import HOST

HOMES = read_table("homes.tsv", Home)
RAW = b",GC,GG\n2011-07-01 00:00:00,0.392,0.0\n2011-07-01 00:30:00,0.5,0.26\n"
BUILT = b"timestamp,load_kw,pv_kw\n2011-07-01T00:00,0.392,0.0\n2011-07-01T00:30,0.5,1.0\n"
FIRST, SECOND = (f"/owner/repository/c0ffee/data/{name}.csv" for name in "ab")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path, 404)
        if isinstance(content, int):
            self.send_error(content)
        elif content is not None:
            self.send_response(200)
            self.send_header("Content-Length", str(len(RAW)))
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves two small homes. A number in `files` is a status, and None hangs up."""
    monkeypatch.setenv("no_proxy", HOST)
    monkeypatch.setattr(download_data, "TABLES", tmp_path)
    raw = [("solarhome", "owner/repository", "c0ffee", f"data/{n}.csv", sha256(RAW)) for n in "ab"]
    homes = [(f"solarhome/{name}.csv", f"{name}.csv", "", "", sha256(BUILT)) for name in "ab"]
    for name, rows in ("raw", [RawFile._fields, *raw]), ("homes", [Home._fields, *homes]):
        (tmp_path / f"{name}.tsv").write_text("".join("\t".join(row) + "\n" for row in rows))
    with HTTPServer((HOST, 0), Handler) as server:
        server.files, server.asked, server.out = {FIRST: RAW, SECOND: RAW}, [], tmp_path / "out"
        monkeypatch.setattr(download_data, "BASE_URL", f"http://{HOST}:{server.server_port}/")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def run(server, *arguments):
    download_data.main(["solarhome", *arguments, "--out", str(server.out)])


def written(server):
    files = (path for path in server.out.rglob("*") if path.is_file())
    return {path.relative_to(server.out).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (404, "b.csv: the server answered 404"),
        (None, "b.csv: the download failed"),
        (RAW[:20], "b.csv: the 20 bytes that came do not have the SHA-256"),
        (RAW.replace(b"392", b"393"), "b.csv: the 66 bytes that came do not have the SHA-256"),
    ],
    ids=["missing", "hung up", "cut short", "changed"],
)
def test_a_failed_download_leaves_whole_files_and_the_next_run_goes_on(server, answer, message):
    server.files[SECOND] = answer
    with pytest.raises(SystemExit, match=message):
        run(server)
    assert written(server) == {"raw/solarhome/a.csv": RAW, "solarhome/a.csv": BUILT}
    server.files[SECOND] = RAW
    run(server)
    assert written(server)["solarhome/b.csv"] == BUILT
    assert server.asked == [FIRST, SECOND, SECOND]


def test_a_sound_raw_file_is_used_and_a_damaged_one_fetched_again(server, capsys):
    (server.out / "raw/solarhome").mkdir(parents=True)
    (server.out / "raw/solarhome/a.csv").write_bytes(RAW)
    (server.out / "raw/solarhome/b.csv").write_bytes(RAW[:9])
    run(server, "--base-url", f"http://{HOST}:{server.server_port}")
    assert server.asked == [SECOND]
    assert "states no licence" in capsys.readouterr().out


def test_a_users_file_is_not_replaced(server):
    (server.out / "solarhome").mkdir(parents=True)
    (server.out / "solarhome/a.csv").write_bytes(b"mine")
    with pytest.raises(SystemExit, match=r"a\.csv is there already"):
        run(server)
    assert written(server) == {"solarhome/a.csv": b"mine"}


def test_a_home_that_comes_out_differently_is_kept_apart(server, tmp_path):
    table = tmp_path / "homes.tsv"
    table.write_text(table.read_text().replace(sha256(BUILT), "0" * 64, 1))
    with pytest.raises(SystemExit, match="1 of the homes built from them differ"):
        run(server)
    homes = {name for name in written(server) if not name.startswith("raw/")}
    assert homes == {"differing/solarhome/a.csv", "solarhome/b.csv"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["spain"], "There is no set 'spain'"), (["--base-url", "mirror"], "is no web address")],
)
def test_bad_arguments_are_refused_before_any_download(server, arguments, message):
    with pytest.raises(SystemExit, match=message):
        run(server, *arguments)
    assert server.asked == []


def test_an_output_folder_that_cannot_be_made_is_an_error(server):
    server.out.write_bytes(b"a file")
    with pytest.raises(SystemExit, match=r"^Error: .*out"):
        run(server)


def test_the_tables_name_the_same_raw_files():
    needed = {(home.set, name) for home in HOMES for name in home.raw_files.split()}
    listed = [(raw.set, raw.name) for raw in read_table("raw.tsv", RawFile)]
    assert sorted(listed) == sorted(needed)


def sundance_file(flows):
    """Newest first, on the Eastern clock, with dates like 1/1/15 0:00."""
    year = pd.date_range("2015-01-01", periods=8760, freq="h", tz="America/New_York")
    dates = [f"{time.month}/{time.day}/15 {time.hour}:00" for time in year]
    use, gen = flows(year)
    table = pd.DataFrame({"date": dates, "use": use, "gen": gen, "grid": use - gen})
    return table[::-1].to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("zone", "hours_early", "first", "last"),
    [
        ("America/Denver", "0", [2, 3], [8759, 8736, 8737]),
        ("America/Chicago", "2", [23, 0], [8756, 8757, 8758]),
    ],
)
def test_a_us_home_moves_to_its_own_clock(zone, hours_early, first, last):
    raw = sundance_file(lambda year: (np.arange(8760.0), np.full(8760, -0.01)))
    home = pd.read_csv(io.BytesIO(build(Home("us/home.csv", "", zone, hours_early, ""), [raw])))
    assert (list(home["load_kw"][:2]), list(home["load_kw"][-3:])) == (first, last)
    assert set(np.diff(home["load_kw"][1:-2])) == {1}
    assert set(home["pv_kw"]) == {0}


def test_an_italian_home_gets_pv_with_the_peak_of_its_load():
    loads = pd.DataFrame({"7": np.resize([500.0, 2000.0], 8760), "delta_time": 0})
    pv = pd.DataFrame({"Power": [np.nan, -0.1, 0.2, 0.8, *np.zeros(8756), 5.0]})
    raw = [table.to_csv().encode() for table in (loads, pv)]
    lines = build(Home("italy/home_7.csv", "", "", "", ""), raw).decode().splitlines()
    assert lines[1] == "2023-01-01T00:00,0.5,0.0"
    assert [line[17:] for line in lines[2:5]] == ["2.0,0.0", "0.5,0.5", "2.0,2.0"]


def raw_files_behind(home):
    """Work back from the real home to files in its sources' layouts."""
    real = pd.read_csv(REAL_DATA / home.file)
    if home.set == "us":
        times = pd.to_datetime(real["timestamp"], utc=True)
        flows = real.set_index(times - pd.Timedelta(hours=int(home.hours_early)))
        flows = flows[["load_kw", "pv_kw"]]
        return [sundance_file(lambda year: flows.reindex(year, fill_value=9.0).to_numpy().T)]
    if home.set == "solarhome":
        raw = pd.DataFrame({"GC": real["load_kw"], "GG": (real["pv_kw"] * 1.04 / 4).round(3)})
        return [raw.set_axis(pd.to_datetime(real["timestamp"]).to_numpy()).to_csv().encode()]
    # One PV year must round to the PV of every home that shares it.
    sharing = [
        pd.read_csv(REAL_DATA / one.file) for one in HOMES if one.raw_files == home.raw_files
    ]
    low, high = (
        np.array([(one["pv_kw"] + error) / one["load_kw"].max() for one in sharing])
        for error in (-0.0005, 0.0005)
    )
    power = np.minimum((low.max(axis=0) + high.min(axis=0)) / 2, 1)
    loads = pd.DataFrame({home.file[-7:-4]: 1000 * real["load_kw"]})
    return [loads.to_csv(index=False).encode(), pd.DataFrame({"Power": power}).to_csv().encode()]


@needs_real_data
@pytest.mark.parametrize("name", ["home_370", "home_388", "home_5", "home_21", "home_64", "home"])
def test_the_recipe_gives_the_real_home_back(name):
    (home,) = (home for home in HOMES if home.file.endswith(f"/{name}.csv"))
    assert sha256(build(home, raw_files_behind(home))) == home.sha256
