"""Download the homes behind our figures: python benchmarks/download_data.py [SET ...]

Each raw file is fetched from its public source and checked. The train and test folders are then
built from them and checked too. If it stops, run it again: it keeps every finished file.
docs/how-to/reproduce.md gives the credits, and says which sources state no licence.
"""

import argparse
import csv
import hashlib
import io
import sys
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.request import urlopen

import numpy as np
import pandas as pd

from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.redaction import redact
from fqi_battery.storage.place import Place

BASE_URL = "https://raw.githubusercontent.com"
TABLES = Path(__file__).with_name("data_sources")
TIMEOUT_S, MOST_BYTES = 60, 20_000_000
UNLICENSED = ("us", "solarhome")
HOURS, SUNDANCE_ZONE = 8760, "America/New_York"


class RawFile(NamedTuple):
    """A row of raw.tsv."""

    set: str
    github_repository: str
    commit: str
    path: str
    sha256: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name


class Home(NamedTuple):
    """A row of homes.tsv. Only the US homes have a `timezone` and `hours_early`."""

    file: str
    raw_files: str
    timezone: str
    hours_early: str
    sha256: str

    @property
    def set(self) -> str:
        return self.file.partition("/")[0]


def italian_home(home: Home, loads: pd.DataFrame, pv: pd.DataFrame) -> pd.DataFrame:
    """Pair a load in watts with a PV year, scaled so that the two have the same peak."""
    load_kw = loads[PurePosixPath(home.file).stem.removeprefix("home_")].to_numpy() / 1000
    power = pv["Power"][:HOURS].fillna(0).clip(lower=0).to_numpy()
    times = pd.date_range("2023-01-01", periods=HOURS, freq="h")
    return _table(_to_the_minute(times), load_kw, power / power.max() * load_kw.max())


def us_home(home: Home, raw: pd.DataFrame) -> pd.DataFrame:
    """Move from the Eastern clock to the home's own, and keep that clock's 2015."""
    raw = raw[::-1]
    clock = pd.DatetimeIndex(pd.to_datetime(raw["date"], format="%m/%d/%y %H:%M"))
    times = clock.tz_localize(SUNDANCE_ZONE, ambiguous="infer")
    times = (times + pd.Timedelta(hours=int(home.hours_early))).tz_convert(home.timezone)
    year = pd.date_range("2015-01-01", periods=HOURS, freq="h", tz=home.timezone)
    flows = raw[["use", "gen"]].set_axis(times).reindex(year)
    # The move leaves up to three hours empty at one edge of the year.
    flows = flows.fillna(flows.shift(24)).fillna(flows.shift(-24)).clip(lower=0)
    return _table([time.isoformat() for time in year], *flows.to_numpy().T)


def solar_home(home: Home, raw: pd.DataFrame) -> pd.DataFrame:
    """Scale the PV from 1.04 kWp to 4, as the bench does."""
    times = pd.DatetimeIndex(raw.iloc[:, 0])
    return _table(_to_the_minute(times), raw["GC"], raw["GG"] * 4 / 1.04)


RECIPES = {"italy": italian_home, "us": us_home, "solarhome": solar_home}


def _to_the_minute(times: pd.DatetimeIndex) -> np.ndarray:
    return np.datetime_as_string(times.to_numpy(), unit="m")


def _table(stamps, load_kw, pv_kw) -> pd.DataFrame:
    return pd.DataFrame({"timestamp": stamps, "load_kw": load_kw, "pv_kw": pv_kw}).round(3)


def build(home: Home, raw_contents: list[bytes]) -> bytes:
    tables = (pd.read_csv(io.BytesIO(content)) for content in raw_contents)
    return RECIPES[home.set](home, *tables).to_csv(index=False, lineterminator="\n").encode()


def fetch(raw: RawFile, base_url: str, out: Path) -> bytes:
    """Return the file's checked content, from the copy in `out` if that is sound."""
    copy = out / "raw" / raw.set / raw.name
    if copy.is_file() and sha256(content := copy.read_bytes()) == raw.sha256:
        return content
    url = f"{base_url.rstrip('/')}/{raw.github_repository}/{raw.commit}/{raw.path}"
    by_hand = f"If you have the file from elsewhere, save it as {copy}."
    try:
        with urlopen(url, timeout=TIMEOUT_S) as response:
            content = response.read(MOST_BYTES)
    except HTTPError as error:
        raise InputError(
            f"{url}: the server answered {error.code}. Try later, or check --base-url. {by_hand}"
        ) from None
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"{url}: the download failed ({getattr(error, 'reason', error)}). Check the "
            "connection and --base-url, and run this again to go on."
        ) from None
    if sha256(content) != raw.sha256:
        raise InputError(
            f"{url}: the {len(content):,} bytes that came do not have the SHA-256 {raw.sha256}, "
            f"and were not kept. Run this again in case the download was cut short. {by_hand}"
        )
    Place.at(copy).write(content)
    return content


def make_set(name: str, base_url: str, out: Path) -> list[Path]:
    """Build a set's missing homes. Return those that came out wrong, which are kept apart."""
    raw_files = {raw.name: raw for raw in read_table("raw.tsv", RawFile) if raw.set == name}
    differing = []
    for home in (home for home in read_table("homes.tsv", Home) if home.set == name):
        target = out / home.file
        if target.exists():
            if not target.is_file() or sha256(target.read_bytes()) != home.sha256:
                raise InputError(
                    f"{target} is there already, but is not the expected file. Move it away, or "
                    "choose another folder with --out."
                )
            continue
        raw_contents = [fetch(raw_files[raw], base_url, out) for raw in home.raw_files.split()]
        content = build(home, raw_contents)
        if sha256(content) != home.sha256:
            target = out / "differing" / home.file
            differing.append(target)
        Place.at(target).write(content)
        print(f"Wrote {target}", flush=True)
    return differing


def read_table(name: str, row_type: type) -> list:
    with (TABLES / name).open(encoding="utf-8", newline="") as file:
        return [row_type(**row) for row in csv.DictReader(file, delimiter="\t")]


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def download(sets: list[str], base_url: str, out: Path) -> None:
    for name in sorted(set(sets) - RECIPES.keys()):
        raise InputError(f"There is no set {name!r}. Choose among {', '.join(RECIPES)}.")
    if not base_url.startswith(("http://", "https://")):
        raise InputError(f"--base-url {base_url} is no web address. Begin it with https://.")
    differing = []
    for name in sets:
        if name in UNLICENSED:
            print(f"The source of {name} states no licence. Check the terms before you share it.")
        differing += make_set(name, base_url, out)
    if differing:
        raise InputError(
            f"The raw files are right, but {len(differing)} of the homes built from them differ "
            f"from those behind our figures, the first {differing[0]}. They are kept apart. "
            "Install the versions in constraints.txt and run this again, or else report it."
        )
    print(f"All homes of {', '.join(sets)} are in {out}, and have the expected checksums.")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sets", nargs="*", metavar="SET", help=f"{', '.join(RECIPES)} (default: all)"
    )
    parser.add_argument("--out", type=Path, default=Path("data"), help="default: %(default)s")
    parser.add_argument(
        "--base-url",
        default=BASE_URL,
        help="files are fetched from URL/OWNER/REPOSITORY/COMMIT/PATH; default: %(default)s",
    )
    given = parser.parse_args(arguments)
    try:
        download(given.sets or list(RECIPES), given.base_url, given.out)
    except (InputError, OSError) as error:
        raise SystemExit(f"Error: {redact(str(error))}") from None
    except KeyboardInterrupt:
        raise SystemExit("Stopped. Run this again to go on.") from None


if __name__ == "__main__":
    main(sys.argv[1:])
