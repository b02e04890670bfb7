"""The command `assess`."""

import sys
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.cli.asking import Dialogue, Options
from fqi_battery.cli.asking import can_ask as _can_ask
from fqi_battery.cli.home_assistant import home_assistant, with_download
from fqi_battery.cli.reading import reading_options, save_reading
from fqi_battery.cli.stages import PATH, force, out, seed
from fqi_battery.cli.terminal import progress_bars

if TYPE_CHECKING:
    from fqi_battery.assessment.options import AssessOptions
    from fqi_battery.assessment.run import Assessed
    from fqi_battery.readers.options import ReadOptions

_SIZES_LIKE = "5,10,13.5"
_QUOTE_LIKE = "10:5:6500 for 10 kWh and 5 kW at a price of 6500, or 10:6500 without the power"
_PLACE_LIKE = "52.5,13.4, the latitude and the longitude in degrees"


def _numbers(text: str, separator: str, counts: range, example: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split(separator)))
    except ValueError:
        numbers = ()
    if len(numbers) not in counts:
        raise click.BadParameter(f"{text!r} cannot be read. Write it like {example}.")
    return numbers


def _price(text: str) -> float:
    return _numbers(text, ":", range(1, 2), "0.30 or 6500: a plain number with a point")[0]


def _sizes(text: str) -> tuple[float, ...]:
    return _numbers(text, ",", range(1, sys.maxsize), _SIZES_LIKE)


def _quote(text: str) -> tuple[float, float | None, float]:
    size_kwh, *power_kw, price = _numbers(text, ":", range(2, 4), _QUOTE_LIKE)
    return size_kwh, power_kw[0] if power_kw else None, price


def _place(text: str) -> tuple[float, ...]:
    return _numbers(text, ",", range(2, 3), _PLACE_LIKE)


@click.command(short_help="Say which battery suits your home, and whether it pays.")
@click.argument("files", nargs=-1, type=PATH)
@home_assistant
@click.option("--buy", type=_price, metavar="PRICE", help="What you pay for a kWh, such as 0.30.")
@click.option("--sell", type=_price, metavar="PRICE", help="What an exported kWh earns.")
@click.option("--scenario", type=PATH, help="A TOML file with any other tariff, or the hardware.")
@click.option("--currency", metavar="NAME", help="Of all prices and costs.  [default: EUR]")
@click.option(
    "--sizes", type=_sizes, metavar="KWH,...", help="Such as 5,10,15.  [default: five that suit]"
)
@click.option("--cost-per-kwh", type=_price, metavar="COST", help="Installed.  [default: 500]")
@click.option(
    "--fixed-cost",
    type=_price,
    metavar="COST",
    help="For any size.  [default: 1500, or 0 with your own cost per kWh]",
)
@click.option(
    "--quote",
    "quotes",
    type=_quote,
    multiple=True,
    metavar="KWH[:KW]:PRICE",
    help="An offer's size, power and whole price, such as 10:5:6500. Repeat it for each.",
)
@click.option("--rate", type=float, help="The yearly discount rate.  [default: 0.03]")
@click.option(
    "--price-change", type=float, help="Of energy, each year, such as 0.02.  [default: 0]"
)
@click.option("--longest-life", type=float, metavar="YEARS", help="Of a battery.  [default: 20]")
@click.option("--planned-pv", type=float, metavar="KWP", help="Add PV of this size.")
@click.option("--location", type=_place, metavar="LAT,LON", help="Of the planned PV.")
@click.option("--tilt", type=float, metavar="DEGREES", help="0 is flat.  [default: 30]")
@click.option(
    "--bearing",
    type=float,
    metavar="DEGREES",
    help="90 is east, 180 south.  [default: the equator]",
)
@click.option("--pv-yield", type=float, metavar="KWH", help="What a planned kWp makes in a year.")
@click.option("--example", is_flag=True, help="Assess a synthetic home, in place of FILES.")
@out("assessment")
@force
@seed
@reading_options
@click.option("--keep-zeros", is_flag=True, help="Days without any load are real, not outages.")
def assess(out: str, **_: Any) -> None:
    """Read a home's FILES, try batteries of several sizes over their life, and write a page.

    FILES are whatever `import` reads: load and PV, or the meter's import and export. A PVGIS or
    PVWatts file among them adds planned PV. A flat tariff needs --buy and --sell. In a terminal,
    the command asks for what it cannot do without.
    """
    from fqi_battery.assessment.terminal import print_assessment
    from fqi_battery.cli.console import EscapingConsole
    from fqi_battery.report.folder import PAGE
    from fqi_battery.storage.place import Place

    dialogue = Dialogue(_checked, _prepare, _can_ask())
    assessed = dialogue.run(_assess)
    print_assessment(assessed.details, EscapingConsole(sys.stdout))
    click.echo(f"Open {Place.at(out) / PAGE} for the charts and every assumption.")
    dialogue.offer_recipe(save_reading)


def _assess(options: Options) -> "Assessed":
    from fqi_battery.assessment.run import assess

    options = with_download(options)
    with progress_bars() as progress:
        return assess(progress=progress, **options)


def _checked(options: Options) -> "tuple[AssessOptions, ReadOptions]":
    from fqi_battery.assessment.options import split_options

    others = ("files", "home_assistant", "out", "scenario", "force", "save_recipe")
    return split_options({name: value for name, value in options.items() if name not in others})


def _prepare(options: Options) -> None:
    from fqi_battery.assessment.prepare import prepare

    options = with_download(options)
    prepare(options["files"], options["scenario"], *_checked(options))
