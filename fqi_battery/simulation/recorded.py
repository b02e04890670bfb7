"""Sites made from the logs of real batteries, and the policy that does what each battery did."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fqi_battery.runtime.compiled import Floats, inner_kernel
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series import align, soc_response
from fqi_battery.series.soc_response import Response
from fqi_battery.series.timeline import HOUR_S, Series, between_dates
from fqi_battery.simulation.episode import Episode, present
from fqi_battery.simulation.hardware_mismatch import hardware_mismatches
from fqi_battery.simulation.step import Move, carry_out
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.loading import AnyScenario, Resolved, resolve_scenario
from fqi_battery.sites.logs import load_logs, without_recording
from fqi_battery.sites.site import Recording, Repetition, Site, build_sites

SEAM_S = 6 * HOUR_S
"""A repetition blends into the log over this long, so that the jump in SoC makes little heat."""


@dataclass(frozen=True)
class Recorded:
    """Money follows from the logged power, and wear from the logged SoC."""

    def play(self, site: Site, episode: Episode) -> None:
        if site.recording is None:
            raise InputError(f"{site.series.origin} was not read as a battery's log. Use --log.")
        steps, period = np.arange(len(episode.outcomes)), len(site.series)
        battery_kw, soc = (
            np.where(steps < period, first[steps % period], later[steps % period])
            for first, later in zip(*site.recording, strict=True)
        )
        _replay(episode, battery_kw, soc)


@inner_kernel
def _replay(episode: Episode, battery_kw: Floats, soc: Floats) -> None:
    """Apply each step's power, and the SoC at its end, without clipping either."""
    state = episode.battery[0]
    for step in range(len(episode.outcomes)):
        move, out = Move(battery_kw[step], soc[step] - state.soc, soc[step]), episode.outcomes[step]
        out.requested_kw = move.battery_kw
        carry_out(episode.plant, state, episode.stack, present(episode), move, out)


def resolve_logs(files: Paths, scenario: AnyScenario, years: float) -> Resolved:
    """Like `resolve_homes`, for the logs of real batteries."""
    conditions = resolve_scenario(scenario)
    logs = load_logs(files, conditions.scenario)
    return Resolved(logs, log_sites(logs, conditions, years))


def log_sites(logs: Sequence[Series], conditions: Conditions, years: float) -> list[Site]:
    """Build a site for each log. Every policy there starts at the log's first SoC."""
    homes = [without_recording(log) for log in logs]
    logs = [between_dates(log, conditions.scenario.time.start, None) for log in logs]
    capacities = [_rated_kwh(log, conditions.scenario) for log in logs]
    sites = build_sites(homes, conditions, years, capacities)
    return [_with_recording(site, log) for site, log in zip(sites, logs, strict=True)]


def _rated_kwh(log: Series, scenario: Scenario) -> float:
    battery = scenario.battery
    if battery.capacity_kwh:
        return battery.capacity_kwh
    response = soc_response.response(log)
    if response is None:
        raise InputError(
            f"{log.origin}: the battery moves too little to show its size. "
            "Set capacity_kwh under [battery] in the scenario."
        )
    return response.capacity_kwh / battery.initial_health


def _with_recording(site: Site, log: Series) -> Site:
    series, rated_kwh = site.series, site.plant.pack.rated_kwh
    response = soc_response.response(log) or Response(
        1 / rated_kwh, 1 / rated_kwh, shows_losses=False
    )
    battery_kw = align.means(log, log["battery_kw"], series.start_s, series.step_s, len(series))
    edges_s, log_edges_s = (np.append(one.times_s, one.end_s) for one in (series, log))
    levels = soc_response.without_jitter(
        np.interp(edges_s, log_edges_s, soc_response.levels_at_edges(log)),
        response.soc_changes(battery_kw * site.plant.step_hours),
    )
    first = Repetition(battery_kw, levels[1:])
    site = replace(
        site,
        plant=site.plant._replace(initial_soc=float(levels[0])),
        recording=Recording(first, _later_repetition(battery_kw, levels, response, series.step_s)),
    )
    notes = [
        *hardware_mismatches(site, first, soc_response.response(log)),
        *_assumptions(site, levels),
    ]
    for note in notes:
        series = series.with_note(f"{log.name}: {note}")
    return replace(site, series=series)


def _later_repetition(
    battery_kw: Floats, levels: Floats, response: Response, step_s: int
) -> Repetition:
    """Start at the log's last SoC. The energy that brings the SoC back is bought or sold."""
    left = np.maximum(1 - np.arange(len(levels)) * step_s / SEAM_S, 0)
    blended = np.clip(levels + (levels[-1] - levels[0]) * left, levels.min(), levels.max())
    extra_kwh = response.out_kwh(np.diff(blended)) - response.out_kwh(np.diff(levels))
    return Repetition(battery_kw + extra_kwh * HOUR_S / step_s, blended[1:])


def _assumptions(site: Site, levels: Floats) -> list[str]:
    notes = []
    if not site.conditions.scenario.battery.capacity_kwh:
        notes.append(
            f"the capacity is taken as {site.plant.pack.rated_kwh:.4g} kWh, which the log implies. "
            "Set battery.capacity_kwh if you know it."
        )
    if site.steps > len(site.series):
        notes.append(
            f"the log is repeated to fill the run, and the way from its last SoC, {levels[-1]:.0%},"
            f" to its first, {levels[0]:.0%}, goes through the meter. Its energy does not fade "
            "with age, as that of a simulated battery does. time.repeat = false runs it once."
        )
    return notes
