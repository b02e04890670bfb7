"""The one way in for every user's file: from paths to a series on even steps."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FLOWS, FORECASTS, Request, column_name
from fqi_battery.readers.document import Document, listed, open_document
from fqi_battery.readers.formats import layout_of
from fqi_battery.readers.meaning.balance import with_load
from fqi_battery.readers.meaning.battery import battery_columns, with_directions
from fqi_battery.readers.meaning.directions import directed
from fqi_battery.readers.meaning.join import join
from fqi_battery.readers.meaning.profiles import Profile, profiles_of
from fqi_battery.readers.meaning.repairs import Repairer
from fqi_battery.readers.options import ReadOptions
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.runtime.errors import InputError, NoReadingsError
from fqi_battery.scenario.limits import POWER_KW
from fqi_battery.series.forecasts import ISSUED
from fqi_battery.series.timeline import Series, between_dates, stamp

HOME = FLOWS | {"soc"}


class MissingColumnError(InputError):
    column: str


@dataclass(frozen=True, eq=False)
class FileRead:
    document: Document
    layout: str
    profiles: list[Profile]


@dataclass(frozen=True, eq=False)
class Reading:
    series: Series
    """Under the columns' clean names, with the warnings as its notes."""
    files: list[FileRead]
    facts: list[str]
    filled: Records
    """True for each row in which other days' readings replace a flow."""


def read_files(
    paths: Sequence[Path],
    options: ReadOptions,
    wanted: Collection[str],
    *,
    is_live: bool = False,
    keeps_battery: bool = False,
    keeps_gaps: bool = False,
) -> Reading:
    """Read and join the files. A column is NaN outside its files. A live file is not repaired.

    `keeps_battery` adds `battery_kw` and `soc`, if the files have both. `keeps_gaps` leaves
    long gaps as NaN.
    """
    requests = (Request(open_document(p), options, wanted, is_live, keeps_battery) for p in paths)
    files = list(map(read_file, requests))
    profiles = [profile for file in files for profile in file.profiles]
    _check_named_columns(options, profiles, [file.document for file in files])
    series = _selected(join(profiles, options.timezone), options)
    notes = [note for file in files for note in file.document.warnings]
    battery = _live_battery_power(series, profiles) if is_live else {}
    filled = np.zeros(len(series), bool)
    if not is_live:
        repairer = Repairer(series, options.fill, keeps_gaps)
        series, filled = repairer.repaired(), repairer.filled
        battery = battery_columns(repairer) if keeps_battery else {}
        name = paths[0].name if len(paths) == 1 else "In the joined files"
        notes += [f"{name}{':' if len(paths) == 1 else ','} {note}" for note in repairer.notes]
    modelled = any(profile.is_modelled for profile in profiles)
    series, facts = with_load(
        with_directions(series, {} if is_live else battery), modelled, options.no_battery
    )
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
    return Reading(series, files, facts, filled)


def _live_battery_power(series: Series, profiles: list[Profile]) -> dict[str, Floats]:
    """The columns of battery power whose direction is sure. They show what the meter saw."""
    is_ours = any(profile.channel.label == "battery_kw" for profile in profiles)
    names = ("charge", "discharge", "battery") if is_ours else ("charge", "discharge")
    return {name: series[name] for name in names if name in series.columns}


def check_powers(series: Series) -> None:
    for name, values in series.columns.items():
        if name.endswith("_kw"):
            for row in np.flatnonzero(np.abs(values) > POWER_KW)[:1]:
                raise InputError(
                    f"{series.origin}, at {stamp(series.local_s[row])}: {name} is {values[row]:g}, "
                    f"and the limit is {POWER_KW:g}. Check its unit and scale; "
                    "`fqi-battery import --fill spikes` replaces a few faulty readings."
                )


def read_file(request: Request) -> FileRead:
    layout = layout_of(request)
    profiles = directed(profiles_of(layout.read(request), request))
    if not profiles:
        _check_named_columns(request.options, [], [request.document])
        raise NoReadingsError(
            f"{request.document.path}: there are no readings to use in it. Check the export."
        )
    return FileRead(request.document, layout.name, profiles)


def _check_named_columns(
    options: ReadOptions, profiles: list[Profile], documents: list[Document]
) -> None:
    """A name need not be in every file, but a mistyped one must not pass unseen."""
    for quantity, name in options.columns:
        labels = (
            profile.channel.label for profile in profiles if profile.channel.quantity == quantity
        )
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
    if columns and ISSUED in chosen.columns:
        columns[ISSUED] = chosen[ISSUED]
    for name in (
        series.columns.keys() - columns.keys() - {"soc"} - (FORECASTS if columns else set())
    ):
        dates = " on the chosen dates" if options.start or options.end else ""
        raise InputError(
            f"{series.origin} runs from {series.span()}, and there is no {name} for it{dates}. "
            "Check the dates, and that the files overlap."
        )
    return replace(chosen, columns=columns) if columns else chosen
