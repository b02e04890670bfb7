"""What the commands that talk to Home Assistant share."""

import datetime as dt
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.runtime.errors import InputError, InstallError
from fqi_battery.runtime.progress import inform

if TYPE_CHECKING:
    from fqi_battery.service.home_assistant.discovery import Found
    from fqi_battery.service.settings import HomeAssistant

YEAR_DAYS, MOST_DAYS = 366, 3660
_DOWNLOAD = "fqi_battery.download"

home_assistant = click.option(
    "--home-assistant",
    metavar="URL",
    help="Take the last year from its Energy dashboard. Set FQI_BATTERY_HA_TOKEN to a token.",
)


def require_extra() -> None:
    if not all(map(find_spec, ("aiohttp", "aiomqtt"))):
        raise InstallError("This needs the extra `serve`. Run: pip install 'fqi-battery[serve]'")


def address(url: str, flag: str, token_file: Path | None = None) -> "HomeAssistant":
    require_extra()
    from fqi_battery.service.settings import HomeAssistant, check_url

    try:
        return HomeAssistant(url=check_url(url), token_file=token_file)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None


def with_download(options: dict[str, Any]) -> dict[str, Any]:
    """A command's options, with a file in place of --home-assistant. It is fetched once."""
    options = dict(options)
    if not (url := options.pop("home_assistant")):
        return options
    context = click.get_current_context()
    if _DOWNLOAD not in context.meta:
        folder = Path(context.with_resource(tempfile.TemporaryDirectory()))
        context.meta[_DOWNLOAD] = _download(url, options, folder / "home-assistant.csv")
    path, found = context.meta[_DOWNLOAD]
    known = {"timezone": found.timezone}
    if "buy" in options and not options["scenario"]:
        known |= {"currency": found.currency, **found.fixed_prices}
    unsaid = {name: value for name, value in known.items() if options[name] is None}
    return options | unsaid | {"files": (path, *options["files"])}


def _download(url: str, options: dict[str, Any], path: Path) -> "tuple[Path, Found]":
    home = address(url, "--home-assistant")
    from fqi_battery.cli.reading import checked_reading
    from fqi_battery.service.home_assistant.download import download

    start = checked_reading(options).start
    days = min(max((dt.date.today() - start).days + 2, 2), MOST_DAYS) if start else YEAR_DAYS
    found = download(home, days, path)
    meters = ", ".join(one for name, ids in found.meters if name != "car" for one in ids)
    inform(f"The load and PV come from these meters in Home Assistant: {meters}.")
    return path, found
