"""The folder of a report or an assessment. Its page ends in a list of the files beside it."""

import base64
import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from fqi_battery.runtime.errors import InputError
from fqi_battery.storage.layout import Checksums, Layout
from fqi_battery.storage.output import produce
from fqi_battery.storage.place import Place
from fqi_battery.storage.work import Work

PAGE, KPIS, LAWS, TRACE = "index.html", "kpis.csv", "laws.csv", "trace.parquet"
_RECORD = "<!-- Files written by fqi-battery: {} -->\n"
_FIGURES_WITHOUT_RECORD = (
    r"(headline|week|tracking|total|batteries|soc|cycle_(depths|throughput)|value_(month|years)"
    r"|depth(s|_recorded|_reference)?|actions_by_(soc|c_rate|price|signal)"
    r"|(training|training_value|learning)(_\d+)?"
    r"|(profit|battery_cost|energy_profit|degradation|regulation_penalty)(_relative)?)\.png"
)


def _listed_in_page(kind: str, folder: Place, page: bytes) -> Checksums | None:
    if record := re.search(_RECORD.format(r"(\{.*\})").strip().encode(), page):
        try:
            table = json.loads(record[1])
            files, found = dict(table["files"]), table.get("kind", "report")
        except (ValueError, RecursionError, LookupError, TypeError):
            return None
    elif b"<footer>Made by fqi-battery " in page:
        files, found = _shown_by(folder, page), "report"
    else:
        return None
    if found != kind:
        other = "a report" if found == "report" else "an assessment"
        raise InputError(f"{folder} holds {other}. Choose another with --out.")
    return files


def _shown_by(folder: Place, page: bytes) -> Checksums:
    """The files of a page from the first releases, which did not list them."""
    paths = [KPIS]
    for name in (folder / "figures").files(depth=1):
        figure = folder / "figures" / name
        if re.fullmatch(_FIGURES_WITHOUT_RECORD, name) and base64.b64encode(figure.read()) in page:
            paths.append(f"figures/{name}")
    if (trace := (folder / TRACE).listed()) and trace.size:
        (end,) = (folder / TRACE).read_ranges([(max(trace.size - 2**16, 0), trace.size)])
        paths += [TRACE] if b"made_up" in end and end.endswith(b"PAR1") else []
    kpis = (folder / KPIS).read() if (folder / KPIS).listed() else b""
    if kpis.startswith(b"policy,battery,"):
        names = set(re.findall(rb"\n(\w+),", kpis))
        paths += [f"policies/{name.decode()}.safetensors" for name in names]
    return dict.fromkeys(paths)


def page_layout(kind: str, command: str, others: tuple[str, ...]) -> Layout:
    """A page of one kind never replaces one of another, whose files would be left unlisted."""
    return Layout(kind, command, PAGE, others, listed=partial(_listed_in_page, kind))


LAYOUT = page_layout(
    "report",
    "report",
    (*map(re.escape, (KPIS, LAWS, TRACE)), r"figures/\w+\.png", r"policies/\w+\.safetensors"),
)


def write_folder(
    folder: Place, draft: Callable[[Path], None], force: bool, layout: Layout = LAYOUT
) -> None:
    """`draft` writes the page and its files into a temporary folder on this machine."""

    def make(work: Work) -> bytes:
        try:
            if work.place.local:
                work.place.local.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=work.place.local) as name:
                draft(Path(name))
                drafted, files = Place(Path(name)), {}
                for path in sorted(drafted.files().keys() - {PAGE}):
                    (work.output / path).copy_from(drafted / path)
                    files[path] = (drafted / path).sha256()
                listing = {"format_version": 1, "kind": layout.kind, "files": files}
                record = _RECORD.format(json.dumps(listing))
                return (drafted / PAGE).read() + b"\n" + record.encode()
        except OSError as error:
            raise folder.failure("written", error) from None

    produce(folder, layout, make, force)
