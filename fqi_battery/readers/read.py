"""The one way in for every user's file: from paths to a series on even steps."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fqi_battery.readers.channel import (
    FILLED,
    FLOWS,
    FORECASTS,
    POSITIVE_SIDE,
    Request,
    column_name,
)
from fqi_battery.readers.containers.archives import open_documents
from fqi_battery.readers.document import Document, listed, shown
from fqi_battery.readers.formats import layout_of
from fqi_battery.readers.logs import without_broken_lines
from fqi_battery.readers.meaning.balance import lone_loads, settled, with_load
from fqi_battery.readers.meaning.battery import battery_columns, with_directions
from fqi_battery.readers.meaning.directions import directed
from fqi_battery.readers.meaning.join import join
from fqi_battery.readers.meaning.profiles import Profile, profiles_of
from fqi_battery.readers.meaning.repairs import SHORT_GAP_S, Repairer
from fqi_battery.readers.naming import header_digest, matching, name_for, placed_name
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.questions import Answer, Question
from fqi_battery.readers.tables.readings import has_only_days
from fqi_battery.readers.vocabulary import plain
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.runtime.errors import InputError, NoReadingsError
from fqi_battery.scenario.limits import POWER_KW
from fqi_battery.series import gaps
from fqi_battery.series.forecasts import ISSUED
from fqi_battery.series.timeline import Series, between_dates, stamp

HOME = FLOWS | {"soc"}


class MissingColumnError(Question):
    column: str


@dataclass(frozen=True, eq=False)
class FileRead:
    document: Document
    layout: str
    profiles: list[Profile]
    marks: list[Profile]
    """A clean file's column `FILLED`."""


@dataclass(frozen=True, eq=False)
class Reading:
    series: Series
    """Under the columns' clean names, with the warnings as its notes."""
    files: list[FileRead]
    facts: list[str]
    filled: Records
    """True for each row in which other days' readings replace a flow."""
    replaced: Records
    """True for each row with any value that is no reading, by this repair or an earlier one."""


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
    is_log = is_live and "load" in wanted
    documents = (without_broken_lines(x, options) if is_log else x for x in open_documents(paths))
    files = _read_each(Request(one, options, wanted, is_live, keeps_battery) for one in documents)
    found = [profile for file in files for profile in file.profiles]
    files = [replace(f, profiles=[settled(p, found) for p in f.profiles]) for f in files]
    profiles = [profile for file in files for profile in file.profiles]
    _check_named_columns(options, profiles, [file.document for file in files])
    series = _selected(join(profiles + lone_loads(profiles), options.timezone), options)
    notes = [note for file in files for note in file.document.warnings]
    battery = _live_battery_power(series, profiles) if is_live else {}
    filled = replaced = np.zeros(len(series), bool)
    if not is_live:
        repairer = Repairer(series, options.fill, keeps_gaps)
        series, filled = repairer.repaired(), repairer.filled
        battery = battery_columns(repairer) if keeps_battery else {}
        earlier = _marked(series, [mark for file in files for mark in file.marks])
        # A missing SoC follows from the battery's own readings.
        repairs = (rows for name, rows in repairer.replaced.items() if name != "soc")
        replaced = np.any([earlier, filled, *repairs], axis=0)
        periods = gaps.runs(earlier)
        is_long = np.diff(periods)[:, 0] * series.step_s > SHORT_GAP_S
        filled = filled | gaps.within(periods[is_long], len(series))
        name = paths[0].name if len(paths) == 1 else "In the joined files"
        notes += [f"{name}{':' if len(paths) == 1 else ','} {note}" for note in repairer.notes]
    modelled = any(profile.is_modelled for profile in profiles)
    names = {one.quantity: shown(one.channel.label).partition("…")[0] for one in profiles}
    series, facts = with_load(
        with_directions(series, {} if is_live else battery), modelled, options.no_battery, names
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
    return Reading(series, files, facts, filled, replaced)


def _read_each(requests: Iterable[Request]) -> list[FileRead]:
    """An archive may hold daily totals beside the readings."""
    files, refused = [], {}
    for request in requests:
        try:
            files.append(read_file(request))
        except InputError as error:
            if not (request.document.archive and has_only_days(request)):
                raise
            refused[request.document] = error
    for document, refusal in refused.items():
        if not (beside := [f.document for f in files if f.document.archive is document.archive]):
            raise refusal
        beside[0].warn(f"{listed([document.path.name])} is left out, as it has only days.")
    return files


def _marked(series: Series, marks: list[Profile]) -> Records:
    """The rows that overlap a row which an earlier import filled."""
    flags, starts_s = np.zeros(len(series), bool), series.times_s
    for mark in marks:
        ends_s = np.append(mark.series.times_s[mark.values > 0] + mark.series.step_s, np.inf)
        next_s = ends_s[np.searchsorted(ends_s, starts_s, side="right")] - mark.series.step_s
        flags |= next_s < starts_s + series.step_s
    return flags


def _live_battery_power(series: Series, profiles: list[Profile]) -> dict[str, Floats]:
    """The columns of battery power whose direction is sure. They show what the meter saw."""
    is_ours = any(profile.channel.label == "battery_kw" for profile in profiles)
    names = ("charge", "discharge", "battery") if is_ours else ("charge", "discharge")
    return {name: series[name] for name in names if name in series.columns}


def check_powers(series: Series) -> None:
    for name, values in series.columns.items():
        if name.endswith("_kw"):
            for row in np.flatnonzero(np.abs(values) > POWER_KW)[:1]:
                raise Question(
                    f"{series.origin}, at {stamp(series.local_s[row])}: {name} is {values[row]:g}, "
                    f"and the limit is {POWER_KW:g}. Check its unit and scale.",
                    [Answer("--fill", "spikes", "replaces a few faulty readings")],
                )


def read_file(request: Request) -> FileRead:
    layout = layout_of(request)
    channels = layout.read(request)
    _check_header(request.options, request.document)
    marks = () if request.is_live else (FILLED,)
    found = profiles_of(channels, replace(request, wanted={*request.wanted, *marks}))
    profiles = directed([profile for profile in found if profile.quantity != FILLED])
    if not profiles:
        _check_named_columns(request.options, [], [request.document])
        raise NoReadingsError(
            f"{request.document.path}: there are no readings to use in it. Check the export."
        )
    return FileRead(
        request.document, layout.name, profiles, [one for one in found if one.quantity == FILLED]
    )


def _check_header(options: ReadOptions, document: Document) -> None:
    labels = document.numbered
    applies = any(" " not in name or matching(name, labels) for name in options.positions)
    if applies and options.headers and header_digest(labels) not in options.headers:
        raise document.error(
            "the recipe picks columns by position, and these are not the columns that it was saved "
            "for, or they have moved. Leave out --recipe, and save a new one with --save-recipe."
        )


def _check_named_columns(
    options: ReadOptions, profiles: list[Profile], documents: list[Document]
) -> None:
    """A name need not be in every file, but a mistyped one must not pass unseen."""
    first = documents[0]
    for quantity, name in options.columns:
        picked = {one.numbered[at]: at for one in documents for at in matching(name, one.numbered)}
        if name in options.positions and len(set(map(shown, picked))) > 1:
            names = (placed_name(at, label) for label, at in picked.items())
            answers = (Answer("--column", f"{quantity}={one}") for one in names)
            raise first.question(f"{name!r} is another column in each file.", answers)
        meant = [plain(label) for label in picked or [name]]
        used = (one.channel for one in profiles)
        used = (one for one in used if one.quantity == quantity or quantity in POSITIVE_SIDE)
        if not any(words in plain(one.label) for one in used for words in meant):
            found = dict.fromkeys(label for one in documents for label in one.numbered.values())
            mend = f"Choose among {listed(found)}." if found else "This layout names its own."
            others = (name_for(at, one.numbered) for one in documents for at in one.numbered)
            error = MissingColumnError(
                f"{first.path}: there is no column {name!r} with readings. {mend}",
                [Answer("--column", f"{quantity}={one}") for one in dict.fromkeys(others)],
                first.path,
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
