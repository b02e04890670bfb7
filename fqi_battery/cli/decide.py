"""The command `decide`."""

import datetime as dt
from pathlib import Path
from typing import Any

import click

from fqi_battery.cli.reading import quantity_pairs
from fqi_battery.cli.stages import MODEL, PATH

_NO_READING = ("", "unknown", "unavailable", "none", "null", "nan")


def _reading(text: str) -> float | None:
    """A number, or what a home automation system says for a sensor that is out."""
    try:
        return None if text.strip().lower() in _NO_READING else float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number. Write it like 0.42.") from None


def _time(text: str) -> dt.datetime:
    if text == "clock":
        return dt.datetime.now().astimezone()
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"write 2026-06-30T13:05+02:00 or clock, not {text!r}.") from None


@click.command(short_help="Say what the battery should do now, as JSON.")
@click.argument("model", default=MODEL)
@click.option("--history", type=PATH, required=True, help="Readings so far; the last row is now.")
@click.option("--soc", required=True, metavar="SHARE", help="From 0 to 1, or unavailable.")
@click.option("--capacity-kwh", type=float, help="Rated capacity.  [default: the model's]")
@click.option("--health", type=float, help="Present over rated capacity, such as 0.93.")
@click.option("--prices", type=PATH, help="Published prices: buy and sell, or the raw price.")
@click.option("--forecast", type=PATH, help="Your own forecasts of PV, irradiance or load.")
@click.option(
    "--now", type=_time, metavar="TIME|clock", help="Fall back if the history is older than this."
)
@click.option("--timezone", metavar="ZONE", help="The home's time zone.  [default: the model's]")
@click.option("--reserve-soc", type=float, metavar="SHARE", help="Keep at least this SoC.")
@click.option("--target-soc", type=float, metavar="SHARE", help="Reach this SoC by --target-time.")
@click.option("--target-time", type=_time, metavar="TIME", help="When --target-soc is wanted.")
@click.option(
    "--excluded-kw", default=0.0, help="A further load, such as a car, that it must not serve."
)
@click.option("--ac-limit-kw", type=float, help="A hybrid inverter's limit on PV and battery.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    callback=quantity_pairs,
    metavar="QUANTITY=NAME",
    help="Which column holds a quantity, as for `import`.",
)
@click.option(
    "--unit",
    "units",
    multiple=True,
    callback=quantity_pairs,
    metavar="[QUANTITY=]UNIT",
    help="Such as pv=W or ct/kWh, as for `import`.",
)
def decide(model: str, history: Path, soc: str, **inputs: Any) -> None:
    """Give the order for the present step, and its reason and a plan if the model has them."""
    from fqi_battery.control.controller import Controller

    home = {name: inputs.pop(name) for name in ("capacity_kwh", "timezone", "ac_limit_kw")}
    controller = Controller(model, **home)
    click.echo(controller.decide(history, _reading(soc), **inputs).to_json())
