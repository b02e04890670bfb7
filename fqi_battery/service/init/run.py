"""The steps of `serve init`: look at Home Assistant, ask for the rest, train, and write."""

import asyncio
import datetime as dt
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
import tomlkit
from jinja2 import Environment, StrictUndefined

from fqi_battery.assessment.scenario import Stated
from fqi_battery.learning.model import LAYOUT, load_model
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, inform, warn
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import DAY_S, Series
from fqi_battery.service.home_assistant.client import connect
from fqi_battery.service.home_assistant.discovery import discover
from fqi_battery.service.home_assistant.meters import MeterHistory
from fqi_battery.service.home_assistant.price_feeds import find_feeds
from fqi_battery.service.init.answers import Setup
from fqi_battery.service.init.trial import try_out
from fqi_battery.service.prices import PriceHistory
from fqi_battery.service.settings import (
    HomeAssistant,
    ServeSettings,
    check_scenario,
    read_serve_settings,
)
from fqi_battery.service.training import own_site, store, trained, whole_year, with_prices
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.storage.output import check_file_free, check_free
from fqi_battery.storage.place import Place

MODEL, BLUEPRINT = "model", "fqi-battery-blueprint.yaml"
_TEMPLATES = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
_TEMPLATES.filters["toml"] = lambda value: tomlkit.item(
    list(value) if isinstance(value, tuple) else value
).as_string()


class Files(NamedTuple):
    """`model` is the owner's own. Without one, a new one is trained beside `settings`."""

    settings: Path
    model: Path | None
    scenario: Path | None
    force: bool

    @property
    def model_folder(self) -> Path:
        return self.model or self.settings.with_name(MODEL)

    def check(self) -> None:
        if self.model and self.scenario:
            raise InputError("--model has its own scenario. Drop --scenario, or drop --model.")
        check_file_free(self.settings, self.force, inputs=[self.scenario] if self.scenario else [])
        if not self.model:
            check_free(Place(self.model_folder), LAYOUT, self.force)


def look(home: HomeAssistant, paths: Files, meters: Mapping[str, Sequence[str]]) -> Setup:
    """What Home Assistant and the owner's model or scenario already say."""
    if paths.model:
        scenario = load_model(paths.model).conditions.scenario
        stated = {name: dict(getattr(scenario, name)) for name in ("battery", "tariff", "grid")}
    else:
        stated = Stated.read(paths.scenario).tables

    async def ask() -> Setup:
        async with connect(home) as connection:
            found = await discover(connection, meters)
            return Setup(found, await find_feeds(connection), stated, bool(paths.model))

    return asyncio.run(ask())


def finish(home: HomeAssistant, paths: Files, setup: Setup, progress: Progress) -> None:
    """The settings come after the model, so that they never name one that is not there."""
    text = settings_text(home, paths, setup)
    validate(ServeSettings, tomllib.loads(text), "The new settings")
    if paths.model:
        check_scenario(load_model(paths.model).conditions.scenario, setup.prices(), paths.model)
    else:
        scenario = validate(Scenario, setup.scenario(), "The scenario")
        check_scenario(scenario, setup.prices(), paths.scenario)
        conditions = load_conditions(scenario)
        readings, feeds = asyncio.run(_history(home, setup)), setup.prices()
        days = np.isfinite(readings["load_kw"]).sum() // 24
        year = whole_year(readings, feeds, conditions, setup.found.is_southern)
        filled = " Synthetic days or prices stand in for what is missing of a year."
        inform(f"Home Assistant has {days} days of readings.{filled * year.synthetic}")
        model = trained(own_site(year, feeds, conditions), setup.found.has_pv_forecast, progress)
        store(model, Place(paths.model_folder), paths.force)
    if not (blueprint := Place(paths.settings.with_name(BLUEPRINT))).is_taken():
        blueprint.write((files("fqi_battery.service") / "blueprint.yaml").read_bytes())
    Place(paths.settings).write(text.encode())
    asyncio.run(try_out(read_serve_settings(paths.settings)))


def settings_text(home: HomeAssistant, paths: Files, setup: Setup) -> str:
    def beside(path: Path) -> str:
        path, folder = path.resolve(), paths.settings.resolve().parent
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()

    template = (files(__package__) / "serve.toml.jinja").read_text("utf-8")
    return _TEMPLATES.from_string(template).render(
        model=beside(paths.model_folder),
        found=setup.found,
        capacity_kwh=setup.capacity_kwh,
        url=home.url,
        host=urlsplit(home.url).hostname,
        token_file=home.token_file and beside(home.token_file),
        soc=setup.answers.soc or setup.found.soc,
        prices=setup.prices(),
    )


async def _history(home: HomeAssistant, setup: Setup) -> Series:
    """A feed knows few past prices, so the ones that it has are put on the last days."""
    now, zone = dt.datetime.now(dt.UTC), setup.found.timezone
    async with connect(home) as connection:
        readings = await MeterHistory(connection, setup.found.meters, zone, 366).hours(
            now.timestamp()
        )
        history = PriceHistory(setup.prices(), zone)
        await history.refresh(connection, now)
    warn(filter(None, [history.fault(now.timestamp())]))
    if prices := history.series():
        shift_s = (prices.end_s - readings.end_s) // DAY_S * DAY_S + DAY_S
        prices = replace(prices, start_s=prices.start_s - shift_s)
    return with_prices(readings, prices)
