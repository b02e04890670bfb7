"""The laws that were fitted to measured cells. Their stress is the share of the life used."""

import math

import numpy as np

from fqi_battery.battery.ageing import days, lfp_naumann, lfp_prismatic, lfp_sony, losses, nmc_pouch
from fqi_battery.battery.ageing.life_used import life_used, repeated, solve
from fqi_battery.battery.ageing.typical_use import typical_day
from fqi_battery.battery.thermal import ZERO_C_IN_K
from fqi_battery.runtime.compiled import Floats, Record, called_kernel, inner_kernel

FITS = {
    "lfp-naumann": lfp_naumann.FIT,
    "lfp-sony": lfp_sony.FIT,
    "lfp-prismatic": lfp_prismatic.FIT,
    "nmc-pouch": nmc_pouch.FIT,
}
LFP_NAUMANN, LFP_SONY, LFP_PRISMATIC, NMC_POUCH = range(len(FITS))
SAME_KELVIN = 0.02
"""A resting cell keeps its rates until its temperature has changed by this much."""


@called_kernel
def advance(
    law: int,
    end_of_life: float,
    fade: Record,
    before: float,
    soc: float,
    temp_c: float,
    hours: float,
) -> float:
    """Age the cell by a step from the SoC `before` to `soc`, and return the stress."""
    kelvin, cycle_loss = temp_c + ZERO_C_IN_K, fade.cycle.lost
    fade.days += hours * (1.0 / 24.0)
    if law == LFP_NAUMANN:
        lfp_naumann.advance(fade, before, soc, kelvin, hours)
    else:
        _advance_day(law, fade, before, soc, kelvin, hours)
    stress = life_used(fade, end_of_life)
    fade.cycle_stress += fade.per_loss * fade.cycle.by_lost * (fade.cycle.lost - cycle_loss)
    return stress


@inner_kernel
def _advance_day(
    law: int, fade: Record, before: float, soc: float, kelvin: float, hours: float
) -> None:
    if fade.hours == 0.0:
        days.begin(fade, before, _rates(law, before, kelvin))
        fade.kelvin = kelvin
    rates = fade.rate_0, fade.rate_1, fade.rate_2
    if soc != before or abs(kelvin - fade.kelvin) > SAME_KELVIN:
        rates, fade.kelvin = _rates(law, soc, kelvin), kelvin
    day = days.add_sample(fade, before, soc, rates, hours)
    is_over = days.is_over(fade)
    cycles = soc != before or is_over
    if law == LFP_SONY:
        lfp_sony.age_by_time(fade, day)
        if cycles:
            lfp_sony.age_by_cycles(fade, day)
    elif law == LFP_PRISMATIC:
        lfp_prismatic.age_by_time(fade, day)
        if cycles:
            lfp_prismatic.age_by_cycles(fade, day)
    else:
        nmc_pouch.age_by_time(fade, day)
        if cycles:
            nmc_pouch.age_by_cycles(fade, day)
    if is_over:
        days.close_day(fade)


@inner_kernel
def _rates(law: int, soc: float, kelvin: float) -> days.Rates:
    if law == LFP_SONY:
        return lfp_sony.rates(soc, kelvin)
    if law == LFP_PRISMATIC:
        return lfp_prismatic.rates(soc, kelvin)
    return nmc_pouch.rates(soc, kelvin)


@inner_kernel
def follow(law: int, end_of_life: float, fade: Record, path: Floats) -> None:
    """Age the cell along a path, whose rows are hours since its start, SoC and temperature."""
    for row in range(1, len(path)):
        hours = path[row, 0] - path[row - 1, 0]
        advance(law, end_of_life, fade, path[row - 1, 1], path[row, 1], path[row, 2], hours)


def new_fade() -> Record:
    return np.zeros(1, losses.FADE)[0]


def after_typical_day(law: int, end_of_life: float, temp_c: float) -> Record:
    fade = new_fade()
    follow(law, end_of_life, fade, typical_day(temp_c=temp_c))
    solve(fade, end_of_life)
    return fade


@called_kernel
def degradation(stress: float, use: Record) -> float:
    """Return the loss at this stress, if all of it came from repeating a `use` of a new cell."""
    if stress <= 0.0:
        return 0.0
    log_repeats = use.log_repeats + math.log(stress)
    lost = repeated(use.calendar, log_repeats)[0]
    return min(lost + repeated(use.cycle, log_repeats)[0], 1.0)


def degradation_slope(stress: float, use: Record) -> float:
    log_repeats = use["log_repeats"] + math.log(stress)
    return sum(repeated(use[kind], log_repeats)[1] for kind in losses.KINDS) / stress


def stress_at(lost_share: float, use: Record) -> float:
    """Invert `degradation` by bisection."""
    low, high = -60.0, 30.0
    while high - low > 1e-13:
        middle = (low + high) / 2
        is_short = degradation(math.exp(middle), use) < lost_share
        low, high = (middle, high) if is_short else (low, middle)
    return math.exp(high) if lost_share > 0 else 0.0


def aged(stress: float, use: Record) -> Record:
    """Return the state of a cell that has reached this stress by repeating a `use`."""
    fade = new_fade()
    if stress > 0:
        log_repeats = use["log_repeats"] + math.log(stress)
        for kind in losses.KINDS:
            loss = use[kind].copy()
            loss["lost"] = repeated(use[kind], log_repeats)[0]
            loss["dose"] *= math.exp(log_repeats)
            fade[kind] = fade[f"{kind}_closed"] = loss
        fade["days"], fade["log_repeats"] = use["days"] * math.exp(log_repeats), -math.log(stress)
    return fade
