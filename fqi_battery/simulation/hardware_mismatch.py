"""Finding where a scenario's battery clearly differs from the real one in a log."""

import math
from collections.abc import Iterator

import numpy as np

from fqi_battery.battery.cell import round_trip
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.soc_response import JITTER, Response
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.site import Repetition, Site

CLEARLY = 1.1
"""The ratio from which two capacities or powers differ."""
ROUND_TRIP_MARGIN, SOC_MARGIN = 0.04, 0.03
TRADED_SHARE, UNTRADED_SHARE = 0.1, 0.01
"""Shares of the energy that goes one way. Meters read at different times show a little trading."""
HOURS_AT_A_LIMIT = 6


def hardware_mismatches(site: Site, logged: Repetition, response: Response | None) -> list[str]:
    """Return a note for each mismatch, naming the setting to change. A resting battery has none."""
    if response is None:
        return []
    net_kw = np.asarray(net_load_kw(site.series["load_kw"], site.series["pv_kw"], site.plant))
    net_kw = np.minimum(net_kw, site.plant.pack.inverter.ac_limit_kw - site.series["pv_kw"])
    findings = [
        *_size_and_losses(site, logged, response),
        *_ac_limit(site, logged),
        *_power_and_trading(site, logged, net_kw),
        *_soc_range(site, logged, net_kw),
    ]
    return [f"{found}, so the comparison is unfair. Set {mend}." for found, mend in findings]


def _size_and_losses(
    site: Site, logged: Repetition, response: Response
) -> Iterator[tuple[str, str]]:
    pack, health = site.plant.pack, site.conditions.scenario.battery.initial_health
    implied_kwh, assumed_kwh = response.capacity_kwh, pack.rated_kwh * health
    if not 1 / CLEARLY < implied_kwh / assumed_kwh < CLEARLY:
        yield (
            f"the log implies {implied_kwh:.4g} kWh, but the scenario has {assumed_kwh:.4g}",
            f"battery.capacity_kwh = {implied_kwh / health:.4g}",
        )
    implied, assumed = response.round_trip, pack.charge_efficiency * pack.discharge_efficiency
    mend = (
        "battery.charge_efficiency and battery.discharge_efficiency to "
        f"{math.sqrt(min(implied, 1)):.2f}"
    )
    if pack.inverter.has_curves:
        assumed = round_trip(np.array(logged.battery_kw, float), pack)
        mend = f"a {'better' if implied > assumed else 'poorer'} inverter.preset, or its own curves"
    if response.shows_losses and abs(min(implied, 1) - assumed) > ROUND_TRIP_MARGIN:
        yield (
            f"the log implies a round trip of {implied:.0%}, but the scenario has {assumed:.0%}",
            mend,
        )


def _ac_limit(site: Site, logged: Repetition) -> Iterator[tuple[str, str]]:
    limit_kw = site.plant.pack.inverter.ac_limit_kw
    peak_kw = float(np.quantile(np.abs(site.series["pv_kw"] + logged.battery_kw), 0.995))
    if peak_kw > CLEARLY * limit_kw:
        yield (
            f"the PV and the battery together pass up to {peak_kw:.3g} kW, but the scenario has a "
            f"limit of {limit_kw:.3g} kW",
            f"inverter.ac_limit_kw = {peak_kw:.3g}, or leave it out",
        )


def _power_and_trading(site: Site, logged: Repetition, net_kw: Floats) -> Iterator[tuple[str, str]]:
    pack, grid = site.plant.pack, site.plant.grid
    for way, sign, limit_kw, key, may_trade in (
        ("charge", -1, pack.max_charge_kw, "charge_from_grid", grid.charge_from_grid),
        ("discharge", 1, pack.max_discharge_kw, "export_from_battery", grid.export_from_battery),
    ):
        power_kw, called_kw = np.maximum(sign * logged.battery_kw, 0), np.maximum(sign * net_kw, 0)
        if not power_kw.any():
            continue
        peak_kw = float(np.quantile(power_kw[power_kw > 0], 0.995))
        traded = np.maximum(power_kw - called_kw, 0).sum() / power_kw.sum()
        at_peak = np.isclose(power_kw, peak_kw, rtol=0.03)
        held_back = (at_peak & (may_trade | (called_kw > CLEARLY * power_kw))).sum()
        beyond = (~at_peak & (power_kw > peak_kw)).sum()
        is_capped = held_back * site.plant.step_hours >= HOURS_AT_A_LIMIT and held_back > 2 * beyond
        if peak_kw > CLEARLY * limit_kw or (is_capped and limit_kw > CLEARLY * peak_kw):
            limit = "no limit" if math.isinf(limit_kw) else f"a limit of {limit_kw:.3g} kW"
            by_rate = limit_kw < peak_kw and site.conditions.scenario.battery.max_c_rate
            yield (
                f"the battery {way}s at up to {peak_kw:.3g} kW, but the scenario has {limit}",
                f"battery.max_{way}_kw = {peak_kw:.3g}"
                + (", with no lower battery.max_c_rate" if by_rate else ""),
            )
        if traded < UNTRADED_SHARE if may_trade else traded > TRADED_SHARE:
            yield (
                f"{traded:.0%} of the battery's {way} {'goes to' if sign > 0 else 'comes from'} "
                f"the grid, but the scenario {'allows' if may_trade else 'forbids'} that",
                f"grid.{key} = {'false, unless it could have' if may_trade else 'true'}",
            )


def _soc_range(site: Site, logged: Repetition, net_kw: Floats) -> Iterator[tuple[str, str]]:
    pack = site.plant.pack
    for key, sign, limit, quantile in (
        ("min_soc", 1, pack.min_soc, 0.02),
        ("max_soc", -1, pack.max_soc, 0.98),
    ):
        # A battery may start outside its range, so the furthest that it moves to is taken.
        arrivals = logged.soc[sign * logged.battery_kw > 0]
        if not len(arrivals):
            continue
        reach = float(np.quantile(arrivals, quantile))
        unmet = sign * net_kw > 2 * np.abs(logged.battery_kw)
        waiting_h = (unmet & (np.abs(logged.soc - reach) <= JITTER)).sum() * site.plant.step_hours
        unused = sign * (reach - limit)
        if unused < -SOC_MARGIN or (unused > SOC_MARGIN and waiting_h >= HOURS_AT_A_LIMIT):
            yield (
                f"the SoC goes {'down' if sign > 0 else 'up'} to {reach:.0%}, but in the scenario "
                f"to {limit:.0%}",
                f"battery.{key} = {reach:.2f}{', if that is its limit' if unused > 0 else ''}",
            )
