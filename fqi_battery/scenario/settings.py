"""The scenario: everything about a site but its load and PV. The defaults are the thesis's."""

import datetime as dt
import json
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializationInfo, field_validator, model_serializer, model_validator

from fqi_battery.scenario import limits
from fqi_battery.scenario.ageing_law import LAST_LOSS, LAW_NAMES, AgeingLaw, LawName
from fqi_battery.scenario.base import (
    Factor,
    NonNegativeFactor,
    Number,
    Penalty,
    PositiveFactor,
    Settings,
    Share,
    Timezone,
)
from fqi_battery.scenario.inverter import InverterSettings
from fqi_battery.scenario.learning import Deep, Environment, Shaping
from fqi_battery.scenario.presets import PRESETS
from fqi_battery.scenario.signals import Source, Temperature
from fqi_battery.scenario.tariff import Tariff

Power = Annotated[Number, Field(ge=limits.SMALLEST, le=limits.POWER_KW)]
Capacity = Annotated[Number, Field(ge=limits.SMALLEST_CAPACITY_KWH, le=limits.CAPACITY_KWH)]
CRate = Annotated[Number, Field(ge=limits.SMALLEST, le=limits.C_RATE)]
SizeableShare = Annotated[Number, Field(ge=limits.SMALLEST_SHARE, le=1)]
StepMinutes = Literal[5, 6, 10, 12, 15, 20, 30, 60]
StepSeconds = Literal[1, 2, 4, 5, 10, 15, 20, 30, 60]
LEARNING_ONLY = ("environment", "deep")
"""The tables that change no score."""
_NO_FLAT_LOSSES = {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
"""An inverter's loss curves take the place of a battery preset's efficiencies."""
_EXPONENTIAL_DEFAULTS = {
    "depth_k1": 4.5e-3,
    "depth_k2": 1.3,
    "soc_coefficient": 0.0,
    "temperature_coefficient": 0.0,
    "calendar_per_s": 0.0,
    "life_stress": 96.0,
}
"""Kwon and Zhu's α and β, with no other ageing. The life is that of 4,000 full cycles."""


class SiteSettings(Settings):
    kind: Literal["home", "building", "market"] = "home"


class Battery(Settings):
    preset: Literal["thesis", "lfp", "home-lfp"] = "thesis"
    capacity_kwh: Capacity | None = None
    price_per_kwh: Annotated[Number, Field(ge=0, le=limits.BATTERY_PRICE)] = 375.0
    max_c_rate: CRate | None = None
    max_charge_kw: Power | None = None
    max_discharge_kw: Power | None = None
    charge_efficiency: SizeableShare = 1.0
    discharge_efficiency: SizeableShare = 1.0
    min_soc: Share = 0.0
    max_soc: Share = 1.0
    initial_soc: Share | None = None
    initial_health: SizeableShare = 1.0
    standby_w: NonNegativeFactor = 0.0

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError("min_soc must be below max_soc")
        return self


_Life = Annotated[Number, Field(ge=limits.SMALLEST)]
"""A very long life is the usual way to switch a kind of ageing off."""


class Ageing(Settings):
    """Xu et al.'s (2018) LMO cell, unless `law` is set. Datasheet lives rescale its two rates."""

    law: LawName | AgeingLaw = Field(default="xu", exclude_if=lambda law: law == "xu")
    cost: Literal["capacity", "life"] = Field(
        default="capacity", exclude_if=lambda cost: cost == "capacity"
    )
    depth_law: Literal["xu", "power", "exponential"] = "xu"
    depth_k1: PositiveFactor = 1.4e5
    depth_k2: Annotated[Number, Field(ge=-limits.EXPONENT, le=limits.EXPONENT)] = -0.501
    depth_k3: Factor = -1.23e5
    soc_coefficient: Annotated[Number, Field(ge=0, le=4)] = 1.04
    reference_soc: Share = 0.5
    temperature_coefficient: Annotated[Number, Field(ge=0, le=0.3)] = 0.0693
    reference_c: Annotated[Number, Field(ge=-50, le=70)] = 25.0
    calendar_per_s: Annotated[Number, Field(ge=0, le=1e-7)] = 4.14e-10
    sei_share: Annotated[Number, Field(ge=0, lt=1)] = 0.0575
    sei_rate: PositiveFactor = 121.0
    end_of_life: Annotated[Number, Field(ge=limits.SMALLEST, lt=1)] = 0.2
    cycle_life: _Life | None = None
    cycle_life_depth: SizeableShare = 0.8
    cycle_life_c_rate: CRate = 0.5
    calendar_life_years: _Life | None = None
    life_stress: _Life | None = None

    @field_validator("law", mode="before")
    @classmethod
    def _is_a_law(cls, law: Any) -> Any:
        if isinstance(law, dict | AgeingLaw):
            return AgeingLaw.model_validate(law)
        if law is not None and law not in LAW_NAMES:
            raise ValueError(f"there is no such law. Choose from {', '.join(LAW_NAMES)}")
        return law or "xu"

    @model_validator(mode="before")
    @classmethod
    def _fill_from_law(cls, given: Any) -> Any:
        exponential = isinstance(given, dict) and given.get("depth_law") == "exponential"
        return _EXPONENTIAL_DEFAULTS | given if exponential else given

    @model_validator(mode="after")
    def _deeper_wears_more(self) -> Self:
        if self.depth_law == "xu" and (self.depth_k2 >= 0 or self.depth_k1 + self.depth_k3 <= 0):
            raise ValueError('the "xu" law needs depth_k2 < 0 and depth_k1 + depth_k3 > 0')
        if self.depth_law == "power" and self.depth_k2 <= 0:
            raise ValueError('the "power" law is depth_k1 × depth^depth_k2. Set both, above 0')
        if self.depth_law == "exponential" and not 0 < self.depth_k2 <= 20:
            raise ValueError('the "exponential" law needs a depth_k2, its β, from 0 to 20')
        return self

    @model_validator(mode="after")
    def _suits_its_law(self) -> Self:
        if self.law == "xu":
            return self
        law = "a law of your own" if isinstance(self.law, AgeingLaw) else f'the "{self.law}" law'
        if self.end_of_life > LAST_LOSS:
            raise ValueError(f"with {law}, set end_of_life to {LAST_LOSS} or less")
        if unused := self.model_dump(exclude={"law", "cost", "end_of_life"}, exclude_defaults=True):
            raise ValueError(
                f'{law} does not use {", ".join(unused)}. Leave that out, or set law = "xu"'
            )
        return self


class Thermal(Settings):
    """The thesis's Table 1, taken for a pack of `reference_kwh` and scaled to other sizes."""

    ambient_c: Temperature = 25.0
    resistance_k_per_w: NonNegativeFactor = 0.37
    capacity_j_per_k: NonNegativeFactor = 1.7e3
    internal_resistance_ohm: NonNegativeFactor = 5e-3
    reference_kwh: Capacity = 7.2


class Grid(Settings):
    charge_from_grid: bool = False
    export_from_battery: bool = False
    export_only_pv: bool = Field(default=False, exclude_if=lambda is_set: not is_set)
    charge_up_to_pv: bool = False
    import_limit_kw: Power | None = None
    export_limit_kw: Annotated[Number, Field(ge=0, le=limits.POWER_KW)] | None = None
    curtail_at_negative_price: bool = False


class Regulation(Settings):
    signal: Source | None = None
    capacity_kw: Power | None = None
    penalty_per_kwh: Penalty = 0.05


class Time(Settings):
    timezone: Timezone | None = None
    step_minutes: StepMinutes | None = None
    step_seconds: StepSeconds | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    repeat: bool = True

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start must not be after end")
        if self.step_minutes and self.step_seconds:
            raise ValueError("give step_minutes or step_seconds, not both")
        return self


class Forecast(Settings):
    method: Literal["typical-day", "xgboost", "vmd-lstm", "columns"] = "typical-day"


class Scenario(Settings):
    """See docs/reference/settings.md for each key."""

    format_version: Literal[1] = 1
    site: SiteSettings = SiteSettings()
    battery: Battery = Battery()
    inverter: InverterSettings = Field(
        default=InverterSettings(), exclude_if=lambda table: not table.model_fields_set
    )
    ageing: Ageing = Ageing()
    thermal: Thermal = Thermal()
    tariff: Tariff = Tariff()
    grid: Grid = Grid()
    regulation: Regulation = Regulation()
    time: Time = Time()
    forecast: Forecast = Forecast()
    shaping: Shaping = Shaping()
    environment: Environment = Environment()
    deep: Deep = Deep()

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        battery = _table(given.get("battery"))
        name = battery.get("preset") if isinstance(battery, dict) else None
        filled = dict(given)
        if isinstance(given.get("ageing"), AgeingLaw):
            filled["ageing"] = {"law": given["ageing"]}
        for section, defaults in PRESETS.get(str(name), {}).items():
            table = _table(filled.get(section))
            if isinstance(table, dict):
                filled[section] = _with_defaults(table, defaults)
        if isinstance(battery, dict) and _has_loss_curves(filled.get("inverter")):
            filled["battery"] = _table(filled.get("battery")) | _NO_FLAT_LOSSES | battery
        return filled

    @model_serializer(mode="wrap")
    def _with_what_overrules_the_preset(self, dump: Any, info: SerializationInfo) -> Any:
        """Some keys are not stored at their default, but the preset would then fill them in."""
        tables = dump(self)
        if self.battery.preset == "home-lfp" and not (info.include or info.exclude):
            for section, key in (("ageing", "law"), ("ageing", "cost"), ("inverter", "preset")):
                value = getattr(getattr(self, section), key)
                tables.setdefault(section, {}).setdefault(key, value)
        return tables

    @model_validator(mode="after")
    def _counts_losses_once(self) -> Self:
        for key in _NO_FLAT_LOSSES:
            if self.inverter.has_curves and getattr(self.battery, key) != 1:
                raise ValueError(
                    f"battery.{key} and the inverter's loss curves would count the same losses "
                    "twice. Remove it, and give the cells' own round trip as "
                    'inverter.cell_efficiency. Or set inverter.preset = "none", with no curves'
                )
        return self

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        battery = self.battery
        both_ways = battery.max_c_rate or self.inverter.rated_kw or self.inverter.has_curves
        needs = {"charge_from_grid": "max_charge_kw", "export_from_battery": "max_discharge_kw"}
        for trade, limit in needs.items():
            if getattr(self.grid, trade) and not (getattr(battery, limit) or both_ways):
                raise ValueError(
                    f"grid.{trade} needs a power limit. Set battery.max_c_rate or battery.{limit}"
                )
        if battery.initial_health <= 1 - self.ageing.end_of_life:
            raise ValueError(
                "battery.initial_health is at or past the end of life. "
                "Raise ageing.end_of_life if the battery is still to be used"
            )
        return self

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        grid = self.grid
        if self.site.kind != "market":
            if self.regulation.signal or self.time.step_seconds:
                key = "regulation.signal" if self.regulation.signal else "time.step_seconds"
                raise ValueError(f'{key} is for a market battery. Set kind = "market" under [site]')
        elif not (grid.charge_from_grid and grid.export_from_battery and self.battery.capacity_kwh):
            raise ValueError(
                "a market battery only trades. Set battery.capacity_kwh, and both "
                "grid.charge_from_grid and grid.export_from_battery to true"
            )
        if grid.charge_up_to_pv and not grid.charge_from_grid:
            raise ValueError("grid.charge_up_to_pv limits grid.charge_from_grid. Set both")
        return self

    @model_validator(mode="after")
    def _can_be_billed(self) -> Self:
        tariff, grid = self.tariff, self.grid
        if grid.export_only_pv and not grid.export_from_battery:
            raise ValueError("grid.export_only_pv limits grid.export_from_battery. Set both")
        if tariff.net_metering and grid.curtail_at_negative_price:
            raise ValueError(
                "tariff.net_metering credits exports at the buying price, so it excludes "
                "grid.curtail_at_negative_price. Leave one out"
            )
        for key in ("tariff.net_metering", "tariff.peak", "grid.export_only_pv"):
            if self.site.kind == "market" and attrgetter(key)(self):
                raise ValueError(f"{key} is for a home or building. For a market, leave it out")
        return self

    def sources(self) -> dict[str, Source]:
        """Return the settings that name a series outside the site's file, by their dotted key."""
        return {key: source for key, source in self._series().items() if not source.is_own}

    def own_sources(self) -> dict[str, Source]:
        """Return the settings that name a column of the site's own file."""
        return {key: source for key, source in self._series().items() if source.is_own}

    def _series(self) -> dict[str, Source]:
        keys = ("tariff.buy", "tariff.sell", "thermal.ambient_c", "regulation.signal")
        signals = {key: attrgetter(key)(self) for key in keys}
        return {key: value for key, value in signals.items() if isinstance(value, Source)}

    def differences(self, other: "Scenario") -> list[str]:
        """List the dotted keys whose values differ, leaving out those that change no score."""
        mine, theirs = (
            one.model_dump() | {"inverter": one.inverter.model_dump()} for one in (self, other)
        )
        return [
            f"{section}.{key}"
            for section, table in mine.items()
            if isinstance(table, dict) and section not in LEARNING_ONLY
            for key in table | theirs[section]
            if table.get(key) != theirs[section].get(key)
        ]

    def shown(self, key: str) -> str:
        """Format a dotted key's value for a message."""
        value = attrgetter(key)(self)
        if isinstance(value, AgeingLaw):
            return str(value)
        if isinstance(value, Settings):
            return value.model_dump_json(exclude_defaults=True)
        return "unset" if value is None else json.dumps(value, default=str, ensure_ascii=False)


def _table(section: Any) -> Any:
    if section is None:
        return {}
    return section.model_dump(exclude_unset=True) if isinstance(section, Settings) else section


def _has_loss_curves(section: Any) -> bool:
    table = _table(section)
    return isinstance(table, dict) and (
        table.get("preset", "none") != "none" or table.get("charge_loss_w") is not None
    )


def _with_defaults(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Fill a table from the preset, leaving out the values that would overrule the user's."""
    if table.get("depth_law") == "exponential" or (defaults | table).get("law") not in (None, "xu"):
        return {key: defaults[key] for key in defaults.keys() & {"law", "cost"}} | table
    overruled = {
        "calendar_life_years": {"calendar_per_s"},
        "cycle_life": {"depth_k1"},
        "depth_k1": {"depth_law"} if table.get("depth_law") == "xu" else set(),
        "depth_k2": {"depth_law"} if table.get("depth_law") == "xu" else set(),
        "max_c_rate": {"max_charge_kw", "max_discharge_kw"},
    }
    kept = [key for key in defaults if not table.keys() & overruled.get(key, ())]
    return {key: defaults[key] for key in kept} | table
