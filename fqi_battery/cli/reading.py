"""The options on how to read a user's files, which `import` and `assess` share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.cli.stages import PATH

if TYPE_CHECKING:
    from fqi_battery.readers.options import ReadOptions

_DATE = click.DateTime(["%Y-%m-%d"])
_QUANTITIES = (
    "load", "pv", "import", "export", "grid", "charge", "discharge", "battery", "soc", "price",
    "buy", "sell", "ambient", "load_forecast", "pv_forecast", "irradiance_forecast", "fr_signal",
)  # fmt: skip


def quantity_pairs(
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


def _conditions(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts]
    if not all(column and equals for column, equals, _ in parts):
        raise click.BadParameter("write the column, then =, then the text, as in Type=Import.")
    return [(column, value) for column, _, value in parts]


_OPTIONS = (
    click.option("--timezone", metavar="ZONE", help="The home's time zone, such as Europe/Berlin."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=quantity_pairs,
        metavar="QUANTITY=NAME",
        help=f"Which column holds {', '.join(_QUANTITIES)}. A part of the name will do, or the "
        "position, as in import=#3. For a signed column, name what positive means.",
    ),
    click.option(
        "--time-column",
        "time_columns",
        multiple=True,
        metavar="NAME",
        help="The column with the stamps. Give it twice for a date and a time.",
    ),
    click.option("--ignore", multiple=True, metavar="NAME", help="Leave out this column."),
    click.option(
        "--where",
        multiple=True,
        callback=_conditions,
        metavar="NAME=TEXT",
        help="Keep only the rows that have this text in this column.",
    ),
    click.option(
        "--unit",
        "units",
        multiple=True,
        callback=quantity_pairs,
        metavar="[QUANTITY=]UNIT",
        help="Such as W, kWh or EUR/MWh: for one quantity, or for all columns that state none.",
    ),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="As in 01/02/03."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option("--stamps", type=click.Choice(["start", "end"]), help="Which end a stamp marks."),
    click.option("--counter/--no-counter", default=None, help="Whether energy is a running total."),
    click.option("--local-time", is_flag=True, help="The stamps claim a zone, but are local time."),
    click.option("--year", type=int, help="For dates without one."),
    click.option("--date", type=_DATE, help="For times without one."),
    click.option("--sheet", metavar="NAME", help="The sheet to read from a workbook."),
    click.option("--pv-scale", type=float, help="Multiply the PV, such as a 1 kWp model's by 6."),
    click.option("--no-battery", is_flag=True, help="Vouch that no battery is behind the meter."),
    click.option(
        "--fill",
        multiple=True,
        type=click.Choice(["gaps", "dead", "outages", "spikes"]),
        help="Replace long gaps, dead periods, outages or spikes from nearby days.",
    ),
    click.option("--start", type=_DATE, help="The first date to keep."),
    click.option("--end", type=_DATE, help="The last date to keep."),
    click.option("--recipe", type=PATH, help="Take these options from a saved recipe."),
    click.option("--save-recipe", type=PATH, help="Save these options, for the next download."),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def checked_reading(options: dict[str, Any]) -> "ReadOptions":
    """How to read the files, from all of a command's options."""
    from fqi_battery.readers.options import ReadOptions, read_options
    from fqi_battery.readers.recipe import with_recipe

    given = {name: options.get(name) for name in ReadOptions.model_fields}
    return with_recipe(read_options(given, "your answer"), options["recipe"])


def save_reading(name: str, options: dict[str, Any]) -> None:
    from fqi_battery.readers.recipe import check_recipe_free, write_recipe
    from fqi_battery.scenario.paths import data_files

    check_recipe_free(name, options["force"], options["recipe"])
    write_recipe(name, checked_reading(options), data_files(options["files"]))
