"""The commands `serve` and `serve init`."""

import json
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

import click

from fqi_battery.cli.stages import PATH
from fqi_battery.runtime.errors import InputError, InstallError

SETTINGS = "serve.toml"


def require_extra() -> None:
    if not all(map(find_spec, ("aiohttp", "aiomqtt"))):
        raise InstallError("This needs the extra `serve`. Run: pip install 'fqi-battery[serve]'")


@click.command(short_help="Run a real home's battery through Home Assistant.")
@click.argument("settings", type=PATH, default=SETTINGS)
@click.option("--once", is_flag=True, help="Print one order as JSON, and end.")
def serve(settings: Path, once: bool) -> None:
    """Give the battery its orders, until stopped. It only watches unless SETTINGS say otherwise.

    `fqi-battery serve init` writes the SETTINGS, which are serve.toml by default.
    """
    require_extra()
    from fqi_battery.service import run
    from fqi_battery.service.settings import read_serve_settings

    given = read_serve_settings(settings)
    if once and not given.home_assistant:
        raise InputError(f"{settings}: --once needs [home_assistant]. Add it, or use `decide`.")
    status = run.serve(given, once)
    if not once:
        return
    if status is None or not status.is_connected:
        raise InputError(f"{settings}: Home Assistant cannot be reached. Check its url.")
    answer = {
        "format_version": 1,
        "time": status.time.isoformat(),
        "order": asdict(status.order),
        "reason": status.reason,
        "faults": status.faults,
        "decision": status.decision and json.loads(status.decision.to_json()),
    }
    click.echo(json.dumps(answer, indent=2))
