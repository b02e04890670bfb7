"""`import`: from the files that people have to one clean file."""

import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FILLED, FORECASTS, PRICES
from fqi_battery.readers.meaning.battery import require_agreement
from fqi_battery.readers.options import ReadOptions, naming_keywords, read_options
from fqi_battery.readers.questions import Answer, Question
from fqi_battery.readers.read import HOME, Reading, read_files
from fqi_battery.readers.recipe import check_recipe_free, with_recipe, write_recipe
from fqi_battery.readers.summary import summarise
from fqi_battery.readers.time.clock import GIVE_ZONE
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import Paths, data_files, local_path
from fqi_battery.series.forecasts import ISSUED
from fqi_battery.series.timeline import Series, iso_stamps
from fqi_battery.storage.output import check_file_free
from fqi_battery.storage.place import Place

COLUMNS = ("load_kw", "pv_kw", "import_kw", "export_kw", "battery_kw", "soc", "price")
LARGEST_HOME_KW = 50
HIGHEST_PER_KWH = 5.0
"""A price column without a unit whose median is higher may be per MWh, in cents, or in yen."""


@dataclass(frozen=True, eq=False)
class Imported:
    table: pd.DataFrame
    """As in the clean file."""
    summary: str
    warnings: tuple[str, ...]


@naming_keywords()
def import_files(
    files: Paths,
    out: str | Path | None = None,
    *,
    plot: str | Path | None = None,
    force: bool = False,
    recipe: str | Path | None = None,
    save_recipe: str | Path | None = None,
    **options: Any,
) -> Imported:
    """Read and join the files. Write CSV or Parquet to `out`, and a picture to `plot`, if given.

    `options` are the command's; see docs/how-to/import.md. `columns` and `units` are pairs or
    a mapping, such as `{"load": "Verbrauch"}`; `units="W"` is for all columns that state none.
    `recipe` is a file of such options, and `save_recipe` writes one.
    """
    settings = with_recipe(read_options(options, "import"), recipe)
    paths = data_files(files)
    if not paths:
        raise InputError("import: there is no file to read. Name one.")
    targets = [local_path(target) for target in (out, plot) if target]
    for target in targets:
        check_file_free(target, force, inputs=paths)
    if save_recipe:
        check_recipe_free(save_recipe, force, recipe)
        if local_path(save_recipe).resolve() in [target.resolve() for target in targets]:
            raise InputError(f"{save_recipe} is to hold another output. Rename the recipe.")

    reading = _read(paths, settings)
    if "fr_signal" in reading.series.columns and reading.series.step_s == settings.grain_s:
        reading = _read(paths, settings.model_copy(update={"grain_s": 1}))
    _check_price_unit(reading)
    series = reading.series
    if series.offset_s is None:
        series = series.with_note(
            f"The stamps have no zone, and are written without one. {GIVE_ZONE}"
        )
    series = with_size_note(series)
    names = sorted(series.columns, key=lambda name: (*COLUMNS, name).index(name))
    table = pd.DataFrame(
        {"timestamp": iso_stamps(series), **{name: series[name].round(6) + 0.0 for name in names}}
    )
    if ISSUED in names:
        table[ISSUED] = _issue_stamps(series)
    if reading.replaced.any():
        table[FILLED] = reading.replaced.astype(int)
    contents = [_encoded(table, Path(out))] if out else []
    if plot:
        from fqi_battery.readers.plot import draw

        contents.append(draw(series, [name for name in names if name != ISSUED], reading.replaced))
    for target, content in zip(targets, contents, strict=True):
        Place.at(target).write(content)
    if save_recipe:
        write_recipe(save_recipe, settings, paths)
    return Imported(table, summarise(reading, names, settings.timezone), series.notes)


def with_size_note(series: Series) -> Series:
    for name in ("load_kw", "import_kw"):
        if name in series.columns and (usual := np.nanmedian(series[name])) > LARGEST_HOME_KW:
            note = f"{name} is typically {usual:.0f} kW. For a home, check the unit: see --unit."
            series = series.with_note(note)
    return series


def _issue_stamps(series: Series) -> list[str]:
    """With a known zone they are written in UTC. An unknown time stays empty."""
    zone: Literal["naive", "UTC"] = "naive" if series.offset_s is None else "UTC"
    stamps = np.datetime_as_string(series[ISSUED].astype("M8[s]"), timezone=zone)
    return ["" if text == "NaT" else text for text in stamps.tolist()]


def _read(paths: list[Path], options: ReadOptions) -> Reading:
    """A fault in the battery's readings is a warning, as the home is of use without them."""
    wanted = HOME | FORECASTS | {"price", "fr_signal", *dict(options.columns)}
    try:
        reading = read_files(paths, options, wanted, keeps_battery=True)
    except InputError as error:
        reading = read_files(paths, options, wanted)
        why = error.with_flags if isinstance(error, Question) else error
        note = f"battery_kw and soc are left out. {why}"
        return replace(reading, series=reading.series.with_note(note))
    if "soc" in reading.series.columns:
        try:
            require_agreement(reading.series)
        except InputError as error:
            return replace(reading, series=reading.series.with_note(str(error)))
    return reading


def _check_price_unit(reading: Reading) -> None:
    for profile in (profile for file in reading.files for profile in file.profiles):
        if (name := profile.quantity) in PRICES and profile.unit == vocabulary.AS_WRITTEN:
            usual = np.nanmedian(np.abs(profile.values))
            if usual > HIGHEST_PER_KWH:
                units = ("EUR/MWh", "ct/kWh", "EUR/kWh")
                raise profile.document.question(
                    f"the {name} states no unit, and is typically {usual:.4g}.",
                    (Answer("--unit", f"{name}={unit}", "in any currency") for unit in units),
                )


def _encoded(table: pd.DataFrame, out: Path) -> bytes:
    if out.suffix.lower() == ".parquet":
        return table.to_parquet(index=False)
    if out.suffix.lower() in (".xlsx", ".xls", ".json", ".xml", ".png"):
        raise InputError(f"{out}: a clean file is CSV or Parquet. End its name in .csv.")
    sink = io.BytesIO()
    sink.write(",".join(table.columns).encode() + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(table, preserve_index=False), sink, options)
    return sink.getvalue()
