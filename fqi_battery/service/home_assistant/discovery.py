"""What Home Assistant already knows of a home: its Energy dashboard, and its likely sensors."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.files import validate
from fqi_battery.service.home_assistant.connection import Connection, if_offered
from fqi_battery.service.settings import Meters

Entry = Mapping[str, Any]
_CAR = re.compile(
    r"wall ?(box|connector)|\b(ev|evse|evcc|car|go ?e)\b|ladestation|laadpaal|laddbox|elbil"
    r"|zappi|easee|keba|zaptec|openwb|ohme|wattpilot"
)
_SOC = re.compile(r"\bsoc\b|state of (charge|capacity)|ladezustand|ladestand")


@dataclass(frozen=True)
class Found:
    timezone: str
    currency: str
    is_southern: bool
    has_pv_forecast: bool
    has_mqtt: bool
    meters: Meters
    power_sensors: dict[str, Any]
    """By their keys under [sensors]."""
    fixed_prices: dict[str, float]
    """The dashboard's `buy` and `sell`, where it has one number for all meters."""
    soc: str | None
    """The one SoC sensor of the battery's own device."""
    soc_candidates: tuple[str, ...]
    """The likeliest comes first."""
    sensors: frozenset[str]


async def discover(connection: Connection, named: Mapping[str, Sequence[str]] = {}) -> Found:
    """`named` meters take the place of the dashboard's."""
    config = await connection.command("get_config")
    dashboard = await if_offered(connection, "energy/get_prefs") or {}
    grids, solars, batteries = (
        [one for one in dashboard.get("energy_sources", ()) if one.get("type") == kind]
        for kind in ("grid", "solar", "battery")
    )
    # Later releases keep the keys of a grid's flows on the source itself.
    imports, exports, powers = (
        [flow for grid in grids for flow in grid.get(key, [grid])]
        for key in ("flow_from", "flow_to", "power")
    )
    cars = [one for one in dashboard.get("device_consumption", ()) if _is_car(one, connection)]
    cars = [x for x in cars if x.get("included_in_stat") not in _values(cars, "stat_consumption")]
    listed = {
        "grid_import": _values(imports, "stat_energy_from"),
        "grid_export": _values(exports, "stat_energy_to"),
        "pv": _values(solars, "stat_energy_from"),
        "charge": _values(batteries, "stat_energy_to"),
        "discharge": _values(batteries, "stat_energy_from"),
        "car": _values(cars, "stat_consumption"),
    }
    meters = validate(Meters, listed | dict(named), "Home Assistant's meters")
    if not meters.grid_import:
        raise InputError(
            "Home Assistant's Energy dashboard has no meter for the grid. Add your grid, solar and "
            "battery meters there, under Settings > Dashboards > Energy; their past readings count "
            "too. `serve init` also takes them as --meter grid_import=sensor.NAME."
        )
    sensors = {
        "grid_power": _live(_values(powers, "stat_rate"), connection),
        "pv_power": _powers(solars, connection),
        "battery_power": _powers(batteries, connection),
        "car_power": next(iter(_powers(cars, connection)), None) if len(cars) == 1 else None,
    }
    if "car" in named:
        del sensors["car_power"]
    own, others = await _soc_sensors(connection, {*meters.charge, *meters.discharge})
    return Found(
        timezone=config["time_zone"],
        currency=config["currency"],
        is_southern=config.get("latitude", 0) < 0,
        has_pv_forecast=any(one.get("config_entry_solar_forecast") for one in solars),
        has_mqtt="mqtt" in config.get("components", ()),
        meters=meters,
        power_sensors={key: ids for key, ids in sensors.items() if ids},
        fixed_prices=_fixed_prices(imports, exports),
        soc=own[0] if len(own) == 1 else None,
        soc_candidates=(*own, *others),
        sensors=frozenset(connection.states),
    )


def _values(entries: Sequence[Entry], key: str) -> list[str]:
    return list(dict.fromkeys(one[key] for one in entries if one.get(key)))


def _live(ids: list[str], connection: Connection) -> list[str]:
    """All or none, as a part of a sum would mislead."""
    return ids if all(one in connection.states for one in ids) else []


def _powers(sources: Sequence[Entry], connection: Connection) -> list[str]:
    is_whole = all(one.get("stat_rate") for one in sources)
    return _live(_values(sources, "stat_rate"), connection) if is_whole else []


def _fixed_prices(imports: Sequence[Entry], exports: Sequence[Entry]) -> dict[str, float]:
    def of_export(flow: Entry) -> Any:
        return flow.get("number_energy_price_export" if "type" in flow else "number_energy_price")

    sides = {
        "buy": {one.get("number_energy_price") for one in imports if one.get("stat_energy_from")},
        "sell": {of_export(one) for one in exports if one.get("stat_energy_to")},
    }
    return {side: float(*one) for side, one in sides.items() if len(one) == 1 and None not in one}


def _words(entity: str, connection: Connection, name: object = "") -> str:
    state = connection.states.get(entity)
    shown = state.attributes.get("friendly_name") if state else ""
    return re.sub(r"[\W_]+", " ", f"{entity} {shown} {name}".lower())


def _is_car(device: Entry, connection: Connection) -> bool:
    return bool(_CAR.search(_words(device["stat_consumption"], connection, device.get("name"))))


async def _soc_sensors(connection: Connection, meters: set[str]) -> tuple[list[str], list[str]]:
    """Those on the devices of the battery's meters, and the others, which may be a phone's."""
    registry = await if_offered(connection, "config/entity_registry/list") or ()
    device = {one["entity_id"]: one["device_id"] for one in registry if one.get("device_id")}
    batteries = {device[one] for one in meters & device.keys()}
    ranked = sorted(
        (not _SOC.search(words), bool(_CAR.search(words)), entity)
        for entity, state in connection.states.items()
        if state.attributes.get("unit_of_measurement") == "%" and entity.startswith("sensor.")
        if _SOC.search(words := _words(entity, connection))
        or state.attributes.get("device_class") == "battery"
        if not re.search(r"\b(min|max|target|reserve|limit)", words)
    )
    own = [entity for *_, entity in ranked if device.get(entity) in batteries]
    return own, [entity for *_, entity in ranked if entity not in own]
