"""The scenario, in words."""

import json
import math
from collections.abc import Iterable, Sequence

import numpy as np

from fqi_battery.battery import ageing
from fqi_battery.evaluation.results import Results
from fqi_battery.report import wording
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource, Schedule, Source
from fqi_battery.scenario.tariff import Tariff
from fqi_battery.series.timeline import step_in_words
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
    if grid.export_only_pv:
        limits += ". Only stored PV may be sold"
    step = step_in_words(sites[0].series.step_s)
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
    if kind != "home" or scenario.ageing.law != "xu" or scenario.ageing.depth_law == "exponential":
        facts |= {"Power": _power(sites), "Wear": ageing.describe(scenario.ageing)}
    if scenario.inverter.has_curves:
        facts |= {"Efficiency": _losses(sites), "Power": _power(sites)}
    if limit_kw := scenario.inverter.ac_limit_kw:
        facts["AC limit"] = (
            f"The PV and the battery share {limit_kw:g} kW. PV above that is stored or clipped"
        )
    facts |= _bill(scenario.tariff)
    if scenario.regulation.signal:
        facts["Regulation"] = _regulation(sites, scenario.regulation.signal)
    return facts


def round_trip_facts(results: Results) -> dict[str, str]:
    """With part-load losses, the efficiency depends on the powers that a policy chooses."""
    if not results.scenario.inverter.has_curves:
        return {}
    names = dict.fromkeys((results.agent, results.reference))
    by_site = {name: results.each(name, "life.round_trip") for name in names}
    parts = [
        f"{np.nanmean(trips):.0%} under {name}"
        for name, trips in by_site.items()
        if np.isfinite(trips).any()
    ]
    return {"Round trip": f"{wording.listed(parts)}, not counting standby"} if parts else {}


def _bill(tariff: Tariff) -> dict[str, str]:
    facts, currency = {}, tariff.currency
    if tariff.standing_per_day:
        facts["Standing charge"] = f"{tariff.standing_per_day:g} {currency} a day"
    if peak := tariff.peak:
        price = (
            f"{_span(tier.charge for tier in peak.tiers)} {currency} by tier" if peak.tiers else ""
        )
        price = price or f"{peak.per_kw:g} {currency} per kW"
        days = f"mean of the {peak.highest} highest daily peaks" if peak.highest > 1 else "peak"
        facts["Peak charge"] = (
            f"{price} each month, on the {days} over {peak.interval_minutes} minutes"
        )
    if tariff.net_metering:
        facts["Net metering"] = f"Exports cancel imports within each {tariff.net_metering}"
    return facts


def all_settings(scenario: Scenario) -> dict[str, str]:
    """The settings that have a value, by their dotted key."""
    tables = scenario.model_dump(mode="json", exclude_none=True)
    if (law := scenario.ageing.law) != "xu":
        used = scenario.ageing.model_dump(include={"cost", "end_of_life"})
        tables["ageing"] = {"law": str(law), **used}
    return {
        f"{section}.{key}": json.dumps(value, ensure_ascii=False)
        for section, table in tables.items()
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
        if setting.published or setting.published_timezone:
            zone = setting.published_timezone
            text += f" from {setting.published or '13:00'} {f'in {zone}' if zone else 'local time'}"
    return text


def _origin(source: Source) -> str:
    if source.is_own:
        return f"from the column {source.column}"
    return f"from {source.file.name}" if source.file else "synthetic"


def _losses(sites: Sequence[Site]) -> str:
    settings, packs = sites[0].conditions.scenario.inverter, [site.plant.pack for site in sites]
    is_own = settings.charge_loss_w or settings.discharge_loss_w
    name = "An inverter with your own loss curves" if is_own else f"A {settings.preset} inverter"
    idle = _span(1000 * pack.inverter.discharging.idle_kw for pack in packs)
    standby = _span(1000 * pack.inverter.standby_kw for pack in packs)
    return (
        f"{name}, with an idle loss of {idle} W and a standby draw of {standby} W. "
        f"The cells return {packs[0].charge_efficiency ** 2:.1%} of what they take"
    )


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
