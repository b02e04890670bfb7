"""The commands `serve` and `serve init`."""

import json
import shlex
import sys
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.cli.asking import can_ask
from fqi_battery.cli.home_assistant import address, require_extra
from fqi_battery.cli.stages import PATH, force
from fqi_battery.cli.terminal import progress_bars
from fqi_battery.runtime.errors import InputError

if TYPE_CHECKING:
    from fqi_battery.service.init.answers import Setup

SETTINGS, USUAL_URL = "serve.toml", "http://homeassistant.local:8123"
_QUESTIONS = {
    "soc": ("Which sensor has the battery's SoC, in percent?", "sensor.battery_soc"),
    "capacity_kwh": ("How many kWh does the battery hold?", "10"),
    "power_kw": ("With how many kW can it charge and discharge?", "5"),
    "cost_per_kwh": ("What does a kWh of new battery cost, in your currency?", "4000"),
    "buy": ("What do you pay for a kWh? For a time-of-use tariff, use --scenario.", "0.30"),
    "vat": ("How many percent of VAT come on top of the integration's price?", "19"),
    "fees": ("Which fees and taxes come on top of that, per kWh and with VAT?", "0.18"),
    "sell": ("What are you paid for an exported kWh? Answer spot for the spot price.", "0.08"),
    "grid_charging": ("May the battery charge from the grid?", ""),
}


class _Serve(click.Group):
    """Any first argument but a command's name is the settings file."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args[:1] != ["init"]:
            ctx.allow_interspersed_args, ctx.allow_extra_args = True, False
            return click.Command.parse_args(self, ctx, args)
        return super().parse_args(ctx, [SETTINGS, *args])


class _InitContext(click.Context):
    @property
    def command_path(self) -> str:
        return super().command_path.replace(" [SETTINGS]", "")


class _Init(click.Command):
    context_class = _InitContext


@click.group(
    cls=_Serve,
    invoke_without_command=True,
    subcommand_metavar="| init [OPTIONS]",
    short_help="Run a real home's battery through Home Assistant.",
)
@click.argument("settings", type=PATH, default=SETTINGS, required=False)
@click.option("--once", is_flag=True, help="Publish and print one order, drive nothing, and end.")
def serve(settings: Path, once: bool) -> None:
    """Give the battery its orders, until stopped. It only watches unless SETTINGS say otherwise.

    `fqi-battery serve init` writes the SETTINGS, which are serve.toml by default.
    """
    if click.get_current_context().invoked_subcommand:
        return
    require_extra()
    _load_xgboost_alone()
    from fqi_battery.service import run
    from fqi_battery.service.settings import read_serve_settings

    given = read_serve_settings(settings)
    if once and not given.home_assistant:
        raise InputError(f"{settings}: --once needs [home_assistant]. Add it, or use `decide`.")
    status = run.serve(given, once)
    if once and status:
        answer = {
            "format_version": 1,
            "time": status.time.isoformat(),
            "order": asdict(status.order),
            "reason": status.reason,
            "faults": status.faults,
            "decision": status.decision and json.loads(status.decision.to_json()),
        }
        click.echo(json.dumps(answer, indent=2))


def _load_xgboost_alone() -> None:
    """It would load scikit-learn too, which takes 60 MB and is needed only for training."""
    if "sklearn" not in sys.modules:
        sys.modules["sklearn"] = None  # type: ignore[assignment]
        try:
            import_module("xgboost")
        finally:
            del sys.modules["sklearn"]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


@serve.command(
    cls=_Init, short_help="Find a home's sensors and prices, train a model, and write settings."
)
@click.option("--url", default=USUAL_URL, show_default=True, help="Of Home Assistant.")
@click.option("--token-file", type=PATH, help="Holds its token.  [default: FQI_BATTERY_HA_TOKEN]")
@click.option("--soc", metavar="ENTITY", help="The sensor with the battery's SoC, in percent.")
@click.option("--capacity-kwh", type=float, help="Of the battery.")
@click.option("--power-kw", type=float, help="The most that it charges and discharges with.")
@click.option("--min-soc", type=float, metavar="PERCENT", help="Of the inverter.  [default: 10]")
@click.option("--cost-per-kwh", type=float, help="Of a new battery.  [default: 375 in euros]")
@click.option("--buy", type=float, metavar="PRICE", help="A fixed price for a kWh.")
@click.option("--vat", type=float, metavar="PERCENT", help="On a spot price.")
@click.option("--fees", type=float, metavar="PRICE", help="Added to a spot price, after VAT.")
@click.option("--sell", type=_number_or_text, metavar="PRICE|spot", help="Of an exported kWh.")
@click.option("--grid-charging/--no-grid-charging", default=None, help="Whether that is allowed.")
@click.option(
    "--meter",
    "meters",
    multiple=True,
    metavar="KIND=ID",
    help="In place of the dashboard's grid_import, grid_export, pv, charge, discharge or car.",
)
@click.option("--scenario", type=PATH, help="A TOML file with any other tariff or hardware.")
@click.option("--model", type=PATH, help="Use this model, and train none.")
@click.option("--out", type=PATH, default=SETTINGS, show_default=True, help="The settings file.")
@force
def init(
    url: str,
    token_file: Path | None,
    meters: tuple[str, ...],
    scenario: Path | None,
    model: Path | None,
    out: Path,
    force: bool,
    **answers: Any,
) -> None:
    """Read Home Assistant's Energy dashboard, ask for what it lacks, and write the settings.

    A model is trained on the home's own history, into the folder `model` beside the settings.
    """
    home = address(url, "--url", token_file)
    from fqi_battery.service.init import run

    named: dict[str, list[str]] = {}
    for kind, _, meter in (one.partition("=") for one in meters):
        named.setdefault(kind, []).extend(filter(None, [meter]))
    files = run.Files(out, model, scenario, force)
    files.check()
    setup = run.look(home, files, named).answered(**answers)
    click.echo(setup.summary(), err=True)
    setup = _completed(setup)
    with progress_bars() as progress:
        run.finish(home, files, setup, progress)
    command = shlex.join(["fqi-battery", "serve", *[str(out)] * (str(out) != SETTINGS)])
    click.echo(f"Wrote {out}. Run `{command}` next. It only watches at first.")


def _completed(setup: "Setup") -> "Setup":
    from fqi_battery.assessment.options import flag

    likely = dict(zip(("soc",), setup.found.soc_candidates, strict=False))
    if setup.missing() and not can_ask():
        lines = [
            f"{_QUESTIONS[key][0]} Add {flag(key)} {likely.get(key, _QUESTIONS[key][1])}".strip()
            + (", or your own value." if _QUESTIONS[key][1] else " or --no-grid-charging.")
            for key in setup.missing()
        ]
        raise InputError("\n".join(["Home Assistant does not know everything.", *lines]))
    while missing := setup.missing():
        question, example = _QUESTIONS[key := missing[0]]
        if key == "soc" and len(setup.found.soc_candidates) > 1:
            click.echo(f"It may be one of {', '.join(setup.found.soc_candidates[:8])}.", err=True)
        answer: object
        if example:
            asked = f"{question} (such as {example})" if key not in likely else question
            answer = _number_or_text(click.prompt(asked, likely.get(key), err=True))
        else:
            answer = click.confirm(question, None, err=True)
        try:
            setup = setup.answered(**{key: answer})
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
    return setup
