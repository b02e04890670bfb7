"""The settings file of `serve`. See docs/reference/serve.md for each key."""

from typing import Annotated, Any, Literal

from pydantic import Field

from fqi_battery.control.modes import InverterMode
from fqi_battery.scenario.base import Count, Factor, PerKwh, RelativePath, Settings, Timezone
from fqi_battery.scenario.settings import Capacity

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
    url: str
    token_file: RelativePath | None = None


class Meters(Settings):
    """Ids of energy statistics. Those in one list are added up."""

    grid_import: tuple[str, ...] = ()
    grid_export: tuple[str, ...] = ()
    pv: tuple[str, ...] = ()
    charge: tuple[str, ...] = ()
    discharge: tuple[str, ...] = ()
    car: tuple[str, ...] = ()


class Sensors(Settings):
    """Ids of entities. Where there is no power sensor, the meters' last minutes stand in."""

    soc: str
    grid_power: tuple[str, ...] = ()
    """Positive when importing."""
    pv_power: tuple[str, ...] = ()
    battery_power: tuple[str, ...] = ()
    """Positive when discharging."""
    load_power: str | None = None
    car_power: str | None = None
    car_charging: str | None = None
    health: str | None = None
    reserve_soc: str | None = None
    target_soc: str | None = None
    target_time: str | None = None


class PriceFeed(Settings):
    """The final price of a kWh is `scale` × the integration's price per kWh + `add`."""

    integration: Integration
    entity: str | None = None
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

    action: str
    target: dict[str, Any] = Field(default_factory=dict)
    data: dict[str, Any] = Field(default_factory=dict)


class Inverter(Settings):
    actions: dict[InverterMode, tuple[Action, ...]] = Field(default_factory=dict)
    """A mode without actions is never ordered while driving."""
    daily_changes: Count = 40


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
    model: RelativePath = Field(default="model", validate_default=True)  # type: ignore[assignment]
    state: RelativePath = Field(default="state", validate_default=True)  # type: ignore[assignment]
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
