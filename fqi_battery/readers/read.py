"""The one way in for every user's file: from paths to a series on even steps."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FLOWS, Request, column_name, listed
from fqi_battery.readers.document import Document, open_document
from fqi_battery.readers.formats import layout_of
from fqi_battery.readers.meaning.balance import with_load
from fqi_battery.readers.meaning.battery import battery_columns, with_directions
from fqi_battery.readers.meaning.directions import directed
from fqi_battery.readers.meaning.join import join
from fqi_battery.readers.meaning.repairs import Repairer
from fqi_battery.readers.meaning.tracks import Track, tracks_of
from fqi_battery.readers.options import ReadOptions
from fqi_battery.runtime.errors import InputError, NoReadingsError
from fqi_battery.scenario.limits import POWER_KW
from fqi_battery.series.timeline import Series, between_dates, stamp

HOME = FLOWS | {"soc"}


class MissingColumnError(InputError):
    column: str


@dataclass(frozen=True, eq=False)
class FileRead:
    document: Document
    layout: str
    tracks: list[Track]


@dataclass(frozen=True, eq=False)
class Reading:
    series: Series
    """Under the columns' clean names, with the warnings as its notes."""
    files: list[FileRead]
    facts: list[str]


def read_files(
    paths: Sequence[Path],
    options: ReadOptions,
    wanted: Collection[str],
    *,
    is_live: bool = False,
    keeps_battery: bool = False,
    keeps_gaps: bool = False,
) -> Reading:
    """A column is NaN where its files do not reach; a live file is not mended at all.

    `keeps_battery` adds `battery_kw` and `soc`, if the files have both. `keeps_gaps` leaves
    long gaps as NaN.
    """
    requests = (Request(open_document(p), options, wanted, is_live, keeps_battery) for p in paths)
    files = list(map(_read_file, requests))
    tracks = [track for file in files for track in file.tracks]
    _check_named_columns(options, tracks, [file.document for file in files])
    series = _selected(join(tracks, options.timezone), options)
    notes = [note for file in files for note in file.document.warnings]
    battery = {}
    if not is_live:
        repairer = Repairer(series, options.fill, keeps_gaps)
        series = repairer.repaired()
        battery = battery_columns(repairer) if keeps_battery else {}
        name = paths[0].name if len(paths) == 1 else "In the joined files"
        notes += [f"{name}{':' if len(paths) == 1 else ','} {note}" for note in repairer.notes]
    modelled = any(track.is_modelled for track in tracks)
    series, facts = with_load(with_directions(series, battery), modelled, options.no_battery)
    if not series.columns:
        raise InputError(f"{series.origin}: there are only a battery's readings. Add the home's.")
    series = series.with_columns(**battery)
    if "pv" in series.columns and options.pv_scale != 1:
        series = series.with_columns(pv=options.pv_scale * series["pv"])
    series = replace(
        series,
        columns={column_name(name): values for name, values in series.columns.items()},
        sha256=files[0].document.sha256,
        notes=tuple(dict.fromkeys(notes)),
    )
    if not is_live:
        check_powers(series)
    return Reading(series, files, facts)


def check_powers(series: Series) -> None:
    for name, values in series.columns.items():
        if name.endswith("_kw"):
            for row in np.flatnonzero(np.abs(values) > POWER_KW)[:1]:
                raise InputError(
                    f"{series.origin}, at {stamp(series.local_s[row])}: {name} is {values[row]:g}, "
                    f"and the limit is {POWER_KW:g}. Check its unit and scale; "
                    "`fqi-battery import --fill spikes` replaces a few faulty readings."
                )


def _read_file(request: Request) -> FileRead:
    layout = layout_of(request)
    tracks = directed(tracks_of(layout.read(request), request))
    if not tracks:
        _check_named_columns(request.options, [], [request.document])
        raise NoReadingsError(
            f"{request.document.path}: there are no readings to use in it. Check the export."
        )
    return FileRead(request.document, layout.name, tracks)


def _check_named_columns(
    options: ReadOptions, tracks: list[Track], documents: list[Document]
) -> None:
    """A name need not be in every file, but a mistyped one must not pass unseen."""
    for quantity, name in options.columns:
        labels = (track.channel.label for track in tracks if track.channel.quantity == quantity)
        if not any(vocabulary.plain(name) in vocabulary.plain(label) for label in labels):
            found = dict.fromkeys(label for document in documents for label in document.labels)
            mend = f"Choose among {listed(found)}." if found else "This layout names its own."
            error = MissingColumnError(
                f"{documents[0].path}: there is no column {name!r} with readings. {mend}"
            )
            error.column = name
            raise error


def _selected(series: Series, options: ReadOptions) -> Series:
    chosen = between_dates(series, options.start, options.end)
    columns = {k: v for k, v in chosen.columns.items() if not np.isnan(v).all()}
    for name in series.columns.keys() - columns.keys() - {"soc"}:
        dates = " on the chosen dates" if options.start or options.end else ""
        raise InputError(
            f"{series.origin} runs from {series.span()}, and there is no {name} for it{dates}. "
            "Check the dates, and that the files overlap."
        )
    return replace(chosen, columns=columns) if columns else chosen
