"""The command `import`."""

from pathlib import Path
from typing import Any

import click

from fqi_battery.cli.stages import PATH, force
from fqi_battery.runtime.progress import warn

_DATE = click.DateTime(["%Y-%m-%d"])
_QUANTITIES = ("load", "pv", "import", "export", "price", "charge", "discharge", "soc")


def _pairs(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[str | None, str]]:
    pairs: list[tuple[str | None, str]] = []
    for text in texts:
        key, equals, value = text.partition("=")
        quantity = key.strip().lower().removesuffix("_kw")
        if not equals and option.name == "units":
            pairs.append((None, text))
        elif quantity in _QUANTITIES and value:
            pairs.append((quantity, value))
        else:
            raise click.BadParameter(f"start with one of {', '.join(_QUANTITIES)}, then =.")
    return pairs


@click.command("import", short_help="Turn meter, inverter and price downloads into a clean file.")
@click.argument("files", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, help="A .csv or .parquet file. Without it, nothing is written.")
@click.option("--timezone", metavar="ZONE", help="The home's time zone, such as Europe/Berlin.")
@click.option("--plot", is_flag=True, help="Draw it, into a .png beside --out.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_pairs,
    metavar="QUANTITY=NAME",
    help=f"Which column holds {', '.join(_QUANTITIES)}. A part of the name will do.",
)
@click.option(
    "--unit",
    "units",
    multiple=True,
    callback=_pairs,
    metavar="[QUANTITY=]UNIT",
    help="Such as W, kWh or EUR/MWh: for one quantity, or for all columns that state none.",
)
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="As in 01/02/03.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark.")
@click.option("--stamps", type=click.Choice(["start", "end"]), help="Which end a stamp marks.")
@click.option("--counter/--no-counter", default=None, help="Whether energy is a running total.")
@click.option("--local-time", is_flag=True, help="The stamps claim a zone, but are local time.")
@click.option("--year", type=int, help="For dates without one.")
@click.option("--date", type=_DATE, help="For times without one.")
@click.option("--sheet", metavar="NAME", help="The sheet to read from a workbook.")
@click.option("--pv-scale", default=1.0, help="Multiply the PV, such as a 1 kWp model's by 6.")
@click.option("--no-battery", is_flag=True, help="Vouch that no battery is behind the meter.")
@click.option(
    "--fill",
    multiple=True,
    type=click.Choice(["gaps", "dead", "spikes"]),
    help="Replace long gaps, dead periods or spikes from nearby days.",
)
@click.option("--start", type=_DATE, help="The first date to keep.")
@click.option("--end", type=_DATE, help="The last date to keep.")
@force
def import_(files: tuple[Path, ...], out: Path | None, plot: bool, **options: Any) -> None:
    """Read FILES, join them, say what was understood, and write one clean file.

    Most files need no option but --timezone. If one is ambiguous, the error names the option
    that settles it.
    """
    from fqi_battery.readers.importing import import_files

    if plot and not out:
        raise click.UsageError("--plot draws beside the clean file, so it needs --out.")
    picture = out.with_suffix(".png") if plot and out and out.name else None
    if picture:
        from fqi_battery.readers.plot import require_replaceable
        from fqi_battery.scenario.paths import local_path

        require_replaceable(local_path(picture))
    imported = import_files(files, out, plot=picture, **options)
    click.echo(imported.summary)
    warn(imported.warnings)
    written = " and ".join(str(path) for path in (out, picture) if path)
    click.echo(f"Wrote {written}." if out else "Nothing was written; --out does that.")
