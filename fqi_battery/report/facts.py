"""The scenario, in words."""

import json
import math
from collections.abc import Iterable, Sequence

from fqi_battery.battery.ageing import EXPONENTIAL_LAW, POWER_LAW, XU_LAW, Chemistry
from fqi_battery.report import wording
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource, Schedule, Source
from fqi_battery.sites.site import Site


def site_facts(sites: Sequence[Site]) -> dict[str, str]:
    scenario = sites[0].conditions.scenario
    battery, grid, currency = scenario.battery, scenario.grid, scenario.tariff.currency
    kind = scenario.site.kind
    capacity = _span(site.plant.pack.rated_kwh for site in sites)
    sized_by = "log" if sites[0].recording else "peak PV"
    sizing = "" if battery.capacity_kwh else f", sized by each {kind}'s {sized_by}"
    data = dict.fromkeys(wording.duration(_distinct_years(site)) for site in sites)
    repeated = ", repeated" if any(site.steps > len(site.series) for site in sites) else ""
    ends = {"Imports": grid.import_limit_kw, "Exports": grid.export_limit_kw}
    limits = "".join(f". {way} stop at {kw:g} kW" for way, kw in ends.items() if kw is not None)
    if grid.charge_up_to_pv:
        limits += ". It charges no faster than the PV generates"
    step = wording.step_length(sites[0].series.step_s)
    facts = {
        "Run": f"{wording.run_length(sites)} in steps of {step}",
        f"Data per {kind}": wording.listed(list(data)) + repeated,
        "Battery": f"{capacity} kWh{sizing}, at {battery.price_per_kwh:g} {currency} per kWh",
        "State": f"{100 * battery.initial_health:g}% health at the start; SoC kept from "
        f"{100 * battery.min_soc:g}% to {100 * battery.max_soc:g}%",
        "Efficiency": f"{100 * battery.charge_efficiency:g}% in, "
        f"{100 * battery.discharge_efficiency:g}% out",
        "Buying": _signal(sites, "buy", f"{currency} per kWh"),
        "Selling": _signal(sites, "sell", f"{currency} per kWh"),
        "Ambient": _signal(sites, "ambient_c", "°C"),
        "Grid": f"The battery may{'' if grid.charge_from_grid else ' not'} charge from it, "
        f"and may{'' if grid.export_from_battery else ' not'} export to it{limits}",
    }
    if kind != "home" or scenario.ageing.depth_law == "exponential":
        facts |= {"Power": _power(sites), "Wear": _wear(sites[0].plant.cell)}
    if scenario.regulation.signal:
        facts["Regulation"] = _regulation(sites, scenario.regulation.signal)
    return facts


def all_settings(scenario: Scenario) -> dict[str, str]:
    """The settings that have a value, by their dotted key."""
    return {
        f"{section}.{key}": json.dumps(value, ensure_ascii=False)
        for section, table in scenario.model_dump(mode="json", exclude_none=True).items()
        if isinstance(table, dict)
        for key, value in table.items()
    }


def _distinct_years(site: Site) -> float:
    return site.years * min(len(site.series) / site.steps, 1.0)


def _signal(sites: Sequence[Site], column: str, unit: str) -> str:
    played = [site.series[column][: site.steps] for site in sites]
    text = f"{_span(end for values in played for end in (values.min(), values.max()))} {unit}"
    setting = sites[0].conditions.setting(column)
    if isinstance(setting, Schedule):
        text += ", by a schedule"
    if isinstance(setting, Source):
        text += f", {_origin(setting)}"
    if isinstance(setting, PriceSource):
        text += f", known {setting.known}"
    return text


def _origin(source: Source) -> str:
    if source.is_own:
        return f"from the column {source.column}"
    return f"from {source.file.name}" if source.file else "made up"


def _power(sites: Sequence[Site]) -> str:
    packs = [site.plant.pack for site in sites]
    ways = {
        "in": [pack.max_charge_kw for pack in packs],
        "out": [pack.max_discharge_kw for pack in packs],
    }
    return ", ".join(
        f"no limit {way}" if math.isinf(max(limits)) else f"{_span(limits)} kW {way}"
        for way, limits in ways.items()
    )


def _wear(cell: Chemistry) -> str:
    k1, k2 = cell.depth_k1, cell.depth_k2
    law = {
        XU_LAW: "Xu et al.'s law of cycle depth",
        POWER_LAW: f"A power law: stress grows as a cycle's depth to the {k2:g}",
        EXPONENTIAL_LAW: "Kwon and Zhu's law: a half cycle of depth d adds a stress of "
        f"{cell.depth_scale * k1:.3g} × (exp({k2:g} d) − 1)",
    }[cell.depth_law]
    factors = {
        "time": cell.calendar_per_s,
        "a high SoC": cell.soc_coefficient,
        "heat": cell.temperature_coefficient,
    }
    others = [name for name, rate in factors.items() if rate]
    rest = f"Ageing also grows with {wording.listed(others)}" if others else "Nothing else ages it"
    fade = "evenly" if fades_evenly(cell) else "fastest when new"
    return f"{law}. {rest}. The capacity fades {fade}"


def fades_evenly(cell: Chemistry) -> bool:
    return cell.life_stress > 0


def _regulation(sites: Sequence[Site], signal: Source) -> str:
    currency = sites[0].conditions.scenario.tariff.currency
    capacity = _span(site.plant.contract.capacity_kw for site in sites)
    return (
        f"A signal, {_origin(signal)}, asks for up to {capacity} kW either way. Each kWh off it "
        f"costs {sites[0].plant.contract.penalty_per_kwh:g} {currency}. The contract's own payment "
        "is not modelled"
    )


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    ends = (f"{float(f'{end:.3g}'):,g}".replace("-", "−") for end in (ordered[0], ordered[-1]))
    return " to ".join(dict.fromkeys(ends))
