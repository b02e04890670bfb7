"""The settings file of `serve`. See docs/reference/serve.md for each key."""

import json
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from fqi_battery.control.modes import InverterMode
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import Count, Factor, PerKwh, RelativePath, Settings, Timezone
from fqi_battery.scenario.files import read_settings
from fqi_battery.scenario.settings import Capacity, Scenario
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.service import tokens

PLACEHOLDERS = ("{power_w}", "{power_kw}", "{target_soc}")
_SECRETS = {
    "home_assistant": ("token_file", tokens.HOME_ASSISTANT_TOKEN),
    "http": ("token_file", tokens.HTTP_TOKEN),
    "mqtt": ("password_file", tokens.MQTT_PASSWORD),
}


def _dotted_name(what: str, example: str, separators: str = ".") -> AfterValidator:
    def check(name: str) -> str:
        if not re.fullmatch(f"[a-z0-9_]+[{separators}][a-z0-9_]+", name):
            raise ValueError(f"{name[:60]!r} is not {what}. Write it like {example}")
        return name

    return AfterValidator(check)


def check_url(url: str) -> str:
    """The message never repeats the URL, which may hold a password."""
    if re.search("[@?#]", url):
        raise ValueError("the URL must hold no user, password or query. Give only the address")
    try:
        parts = urlsplit(url)
        is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address or " " in url or not url.isprintable():
        raise ValueError("this is not a URL. Write it like http://192.168.1.20:8123")
    return url.rstrip("/")


EntityId = Annotated[str, _dotted_name("an entity id", "sensor.battery_soc")]
StatisticId = Annotated[str, _dotted_name("a statistic's id", "sensor.grid_import", ".:")]
Port = Annotated[int, Field(strict=True, ge=0, le=65535)]
Integration = Literal[
    "nordpool",
    "nordpool_custom",
    "tibber",
    "entsoe",
    "epex_spot",
    "energi_data_service",
    "octopus_energy",
    "amberelectric",
]


class HomeAssistant(Settings):
    url: Annotated[str, AfterValidator(check_url)]
    token_file: RelativePath | None = None


class Meters(Settings):
    """Ids of energy statistics. Those in one list are added up."""

    grid_import: tuple[StatisticId, ...] = ()
    grid_export: tuple[StatisticId, ...] = ()
    pv: tuple[StatisticId, ...] = ()
    charge: tuple[StatisticId, ...] = ()
    discharge: tuple[StatisticId, ...] = ()
    car: tuple[StatisticId, ...] = ()

    @model_validator(mode="after")
    def _counts_each_once(self) -> Self:
        ids = [one for _, listed in self for one in listed]
        for twice in (one for one in ids if ids.count(one) > 1):
            raise ValueError(f"{twice} is listed twice. Keep it in one place")
        return self


class Sensors(Settings):
    """Ids of entities. Where there is no power sensor, the meters' last minutes stand in."""

    soc: EntityId
    grid_power: tuple[EntityId, ...] = ()
    """Positive when importing."""
    pv_power: tuple[EntityId, ...] = ()
    battery_power: tuple[EntityId, ...] = ()
    """Positive when discharging."""
    load_power: EntityId | None = None
    car_power: EntityId | None = None
    car_charging: EntityId | None = None
    health: EntityId | None = None
    reserve_soc: EntityId | None = None
    target_soc: EntityId | None = None
    target_time: EntityId | None = None


class PriceFeed(Settings):
    """The final price of a kWh is `scale` × the integration's price per kWh + `add`."""

    integration: Integration
    entity: EntityId | None = None
    config_entry: str | None = None
    area: str | None = None
    """Nord Pool's area, or Tibber's home."""
    scale: Factor = 1.0
    add: PerKwh = 0.0


class Prices(Settings):
    """A side without a feed takes the tariff of the model's scenario."""

    buy: PriceFeed | None = None
    sell: PriceFeed | None = None


class Action(Settings):
    """One of the user's own actions in Home Assistant."""

    action: Annotated[str, _dotted_name("an action", "select.select_option")]
    target: dict[str, Any] = Field(default_factory=dict)
    data: dict[str, Any] = Field(default_factory=dict)

    @field_validator("target", "data")
    @classmethod
    def _can_be_sent(cls, table: dict[str, Any]) -> dict[str, Any]:
        try:
            json.dumps(table, allow_nan=False)
        except (TypeError, ValueError):
            raise ValueError("a date, a time or nan cannot be sent. Put it in quotes") from None
        return table

    @model_validator(mode="after")
    def _has_known_placeholders(self) -> Self:
        for text in {*_placeholders(self.data)} - {*PLACEHOLDERS} | {*_placeholders(self.target)}:
            raise ValueError(
                f"{text[:60]!r} cannot be filled in. A whole value in data may be one of "
                f"{', '.join(PLACEHOLDERS)}; for anything else, call a script"
            )
        return self


def _placeholders(value: Any) -> list[str]:
    """Each text in a table that has a word in braces."""
    if isinstance(value, dict | list):
        inner = value.values() if isinstance(value, dict) else value
        return [text for one in inner for text in _placeholders(one)]
    return [value] if isinstance(value, str) and re.search(r"\{\s*\w[^{}:]*\}", value) else []


class Inverter(Settings):
    actions: dict[InverterMode, tuple[Action, ...]] = Field(default_factory=dict)
    """A mode without actions is never ordered while driving."""
    daily_changes: Count = 40
    order_minutes: Annotated[int, Field(strict=True, ge=1, le=60)] = 10
    """How long a mode lasts unless it is renewed."""

    @model_validator(mode="after")
    def _has_numbers_only_for_trades(self) -> Self:
        for mode in self.actions.keys() - {"charge", "export"}:
            for text in _placeholders([one.data for one in self.actions[mode]]):
                raise ValueError(f"{mode} has no {text}. Write the value itself there")
        return self


class Mqtt(Settings):
    host: str
    port: Port = 1883
    username: str | None = None
    password_file: RelativePath | None = None
    tls: bool = False
    discovery_prefix: str = "homeassistant"


class Http(Settings):
    host: str = "127.0.0.1"
    port: Port = 8577
    token_file: RelativePath | None = None


class Retrain(Settings):
    every_days: Count | None = None


class ServeSettings(Settings):
    format_version: Literal[1] = 1
    model: RelativePath = Field(default="model", validate_default=True)
    state: RelativePath = Field(default="state", validate_default=True)
    """The folder for the ledger and for what must survive a restart."""
    timezone: Timezone | None = None
    """The default is that of the model's scenario."""
    capacity_kwh: Capacity | None = None
    drive: bool = False
    pv_forecast: bool = True
    home_assistant: HomeAssistant | None = None
    """Without it, `serve` only answers `decide` over HTTP."""
    meters: Meters = Meters()
    sensors: Sensors | None = None
    prices: Prices = Prices()
    inverter: Inverter = Inverter()
    mqtt: Mqtt | None = None
    http: Http = Http()
    retrain: Retrain = Retrain()

    @model_validator(mode="before")
    @classmethod
    def _holds_no_secret(cls, given: Any) -> Any:
        for name, table in given.items() if isinstance(given, dict) else ():
            keys = [name, *table] if isinstance(table, dict) else [name]
            is_named = any(re.search("(token|password)$", str(key)) for key in keys)
            if is_named or (name != "inverter" and tokens.holds_token(str(table))):
                key, variable = _SECRETS.get(name, _SECRETS["home_assistant"])
                raise ValueError(
                    f"{name} holds a token or password, and settings get shared. Take it out, and "
                    f"set {variable} or name a file that holds it with {key}"
                )
        return given


def read_serve_settings(path: Path) -> ServeSettings:
    """Read a settings file, and check that it has all that it takes to run."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file. `fqi-battery serve init` writes one.")
    settings = read_settings(ServeSettings, path)
    home = settings.home_assistant
    needs = (
        (home, settings.sensors, "[home_assistant] needs soc under [sensors]"),
        (home, settings.meters.grid_import, "[home_assistant] needs grid_import under [meters]"),
        (settings.drive, home, "drive = true needs [home_assistant]"),
        (settings.drive, settings.capacity_kwh, "drive = true needs capacity_kwh"),
        (
            settings.drive,
            settings.inverter.actions.get("self_use"),
            "drive = true needs the way back to self-use, as [[inverter.actions.self_use]]",
        ),
        (settings.retrain.every_days, home, "retrain.every_days needs [home_assistant]"),
    )
    if faults := [
        f"{path}: {text}. Add it." for asked, given, text in needs if asked and not given
    ]:
        raise InputError("\n".join(faults))
    return settings


def check_scenario(scenario: Scenario, feeds: Prices, origin: object) -> None:
    """Refuse a model's scenario that cannot be run on these feeds."""
    if scenario.site.kind == "market" or scenario.regulation.signal:
        raise InputError(
            f"{origin} is for a market battery, and Home Assistant has a home. Name another, or "
            "take [home_assistant] out of the settings to have it answer over HTTP."
        )
    for side, feed in feeds:
        source = getattr(scenario.tariff, side)
        if isinstance(source, PriceSource) and source.known != "always" and not feed:
            raise InputError(
                f"{origin} has a {side} price that changes from day to day, so it needs a price "
                f"integration in Home Assistant. Add [prices.{side}] to the settings, or name "
                "another with a fixed price."
            )
