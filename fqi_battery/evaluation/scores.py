"""The score of one run: a few numbers that are kept when its outcomes are dropped."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.inverter import Inverter
from fqi_battery.evaluation.cycling import Cycling, Depths, cycling_of, depths_of
from fqi_battery.evaluation.life import Life, life_of_run
from fqi_battery.evaluation.penalties import PenaltyTotals, penalties_of_run
from fqi_battery.evaluation.solar import Solar, solar_of_run
from fqi_battery.evaluation.stored_energy import stored_energy_value
from fqi_battery.policies.rules import ONLY_GRID
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import DAY_S, HOUR_S, WEEK_S
from fqi_battery.simulation import bill, money
from fqi_battery.simulation.episode import initial_degradation, simulate
from fqi_battery.sites.site import Site

KPIS = ("profit", "battery_cost", "energy_profit", "degradation")
PENALTY = "regulation_penalty"
CHARGES = ("standing_charge", "peak_charge")
CURVES = (*KPIS, PENALTY)
FEWEST_MARKS = 6


class Calendar(NamedTuple):
    """How time is divided, alike for all sites."""

    marks_s: Ints
    """The times since the start at which the KPIs are read; the last is the longest run's end."""
    first_week_s: int
    """When the earliest data begin, on the local clock."""
    weeks: int
    """From then until the latest data end. Days left over join the last week."""


class Score(NamedTuple):
    curves: Floats
    """By `CURVES` and mark. A run that has ended keeps its last values."""
    weekly_profit: Floats
    """By week of the source's calendar, with all repetitions folded together. It includes
    `stored_energy_value`."""
    unserved_kwh: float
    solar: Solar
    life: Life
    cycling: Cycling
    depths: Depths
    penalties: PenaltyTotals
    charges: bill.Charges
    stored_energy_value: float = 0.0


class NoBattery(NamedTuple):
    """The same home with the same PV, prices and grid limits, but no battery or standby draw."""

    profit: float
    weekly_profit: Floats
    solar: Solar
    charges: bill.Charges


def common_calendar(sites: Sequence[Site]) -> Calendar:
    """Marks every 30 days; in short runs, every day or hour."""
    longest_s = max(site.steps * site.series.step_s for site in sites)
    fitting = (every for every in (30 * DAY_S, DAY_S) if longest_s >= FEWEST_MARKS * every)
    marks_s = np.append(np.arange(0, longest_s, next(fitting, HOUR_S)), longest_s)
    played = [(site.series.local_s[: site.steps], site.series.step_s) for site in sites]
    first_s = min(int(times[0]) for times, _ in played)
    end_s = max(int(times[-1]) + step_s for times, step_s in played)
    return Calendar(marks_s, first_s, max((end_s - first_s + HOUR_S) // WEEK_S, 1))


def week_of_row(site: Site, calendar: Calendar) -> Ints:
    """The calendar's week for each row of the site's data that is played."""
    weeks = (site.series.local_s[: site.steps] - calendar.first_week_s) // WEEK_S
    return np.clip(weeks, 0, calendar.weeks - 1)


def played_weeks(sites: Sequence[Site], calendar: Calendar) -> Ints:
    return np.unique(np.concatenate([np.unique(week_of_row(site, calendar)) for site in sites]))


def by_week(site: Site, amounts: Floats, calendar: Calendar) -> Floats:
    """Each step's amount, summed by week with all repetitions folded together."""
    weeks = week_of_row(site, calendar)[site.rows()]
    return np.bincount(weeks, amounts, calendar.weeks).astype(float)


def score_run(
    site: Site, outcomes: Records, calendar: Calendar, surprise_kw: Floats | None = None
) -> Score:
    """`surprise_kw` is for the penalty on forecast errors."""
    plant, step_s = site.plant, site.series.step_s
    steps = np.minimum(calendar.marks_s // step_s, len(outcomes))
    energy, penalty = (np.append(0.0, np.cumsum(outcomes[x]))[steps] for x in ("cash", "penalty"))
    levels = np.append(plant.initial_soc, outcomes["soc"])
    degradation = np.append(initial_degradation(plant), outcomes["degradation"])[steps]
    wear = np.append(0.0, money.battery_cost(plant, outcomes))[steps]
    stored, profits = stored_energy_value(site, outcomes), _step_profits(site, outcomes)
    # Charge that was used up is owed from the start, and charge that is left counts at the end.
    profits[0 if stored < 0 else -1] += stored
    return Score(
        curves=np.array([energy + wear + penalty, wear, energy, degradation, penalty]),
        weekly_profit=by_week(site, profits, calendar),
        unserved_kwh=float(outcomes["unserved_kw"].sum() * plant.step_hours),
        solar=solar_of_run(site, outcomes),
        life=life_of_run(site, outcomes),
        cycling=cycling_of(levels, DAY_S // step_s),
        depths=depths_of(levels),
        penalties=penalties_of_run(site, outcomes, surprise_kw),
        charges=bill.charges(site, outcomes),
        stored_energy_value=stored,
    )


def without_battery(site: Site) -> Site:
    """The site with a battery that has no power, and draws none."""
    for_pv = Inverter(ac_limit_kw=site.plant.pack.inverter.ac_limit_kw)
    pack = site.plant.pack._replace(max_charge_kw=0.0, max_discharge_kw=0.0, inverter=for_pv)
    return replace(site, plant=site.plant._replace(pack=pack, standby_kw=0.0))


def score_without_battery(site: Site, calendar: Calendar) -> NoBattery:
    """Count only the bill."""
    site = without_battery(site)
    outcomes = simulate(site, ONLY_GRID)
    cash, charges = outcomes["cash"].copy(), bill.charges(site, outcomes)
    solar = solar_of_run(site, outcomes)
    return NoBattery(float(cash.sum()), by_week(site, cash, calendar), solar, charges)


def _step_profits(site: Site, outcomes: Records) -> Floats:
    """The battery's cost is shared out by stress.

    Shared out by degradation, the quick loss of a new cell would make the first weeks stand
    out, whatever the weather and the policy.
    """
    stress = np.diff(outcomes["stress"], prepend=site.plant.initial_stress)
    cost = money.battery_cost(site.plant, outcomes[-1])
    return money.earnings(outcomes) + cost * stress / (stress.sum() or 1.0)
