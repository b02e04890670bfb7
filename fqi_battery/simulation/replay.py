"""Ageing a cell along a given SoC, through the simulator's own kernel."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fqi_battery.battery import ageing
from fqi_battery.runtime.compiled import Floats, Records, kernel
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.ageing_law import LAW_NAMES, TEMPS_C, AgeingLaw
from fqi_battery.scenario.settings import Ageing, Scenario
from fqi_battery.simulation.episode import new_battery
from fqi_battery.simulation.step import age
from fqi_battery.sites.plant import Plant

WEAR = np.dtype([("stress", "f8"), ("degradation", "f8")])
SOC_ROUNDING = 1e-9
SHORTEST_STEP_HOURS, MOST_HOURS = 1e-6, 200 * 8760


def rewear(plant: Plant, outcomes: Records) -> Records:
    """Return a run's outcomes, with the wear that its SoC and temperature cause in this plant.

    The flows and the bill stay as they were, though another fade would change them a little.
    """
    socs = np.append(plant.initial_soc, outcomes["soc"])
    wear = _wear(plant.cell, plant.initial_stress, socs, outcomes["temp_c"], plant.step_hours)
    changed = outcomes.copy()
    changed["stress"], changed["degradation"] = wear["stress"], wear["degradation"]
    return changed


def capacity_left(
    soc: ArrayLike,
    *,
    law: str | AgeingLaw | Scenario,
    step_hours: float = 1.0,
    temp_c: ArrayLike = 25.0,
) -> float:
    """Return the share of its capacity that a new cell has left after a SoC profile.

    Args:
        soc: The SoC from 0 to 1, at the start and after each step. It moves evenly in between.
        law: A name that `ageing.law` takes, "lfp" for that preset's law, a law of your own, or a
            scenario whose law to use.
        step_hours: The time from one SoC to the next.
        temp_c: The cell's temperature, as one number or one for each SoC. It has no self-heating.
    """
    cell = ageing.chemistry(_settings(law))
    socs = _numbers("soc", soc, -SOC_ROUNDING, 1 + SOC_ROUNDING, "a share from 0 to 1")
    temps_c = _numbers("temp_c", temp_c, TEMPS_C[0], TEMPS_C[-1], "°C, from -50 to 150")
    hours = _numbers("step_hours", step_hours, SHORTEST_STEP_HOURS, MOST_HOURS, "hours above 0")
    if socs.ndim != 1 or not len(socs):
        raise InputError(f"soc has the shape {socs.shape}. Give a flat list of at least one SoC.")
    if temps_c.ndim and temps_c.shape != socs.shape:
        raise InputError(
            f"temp_c has {temps_c.size} values, and soc has {len(socs)}. "
            "Give one temperature, or a flat list with one for each SoC."
        )
    if hours.ndim or hours * (len(socs) - 1) > MOST_HOURS:
        raise InputError("step_hours must be one number, and the profile at most 200 years long.")
    if len(socs) == 1:
        return 1.0
    # The simulator's steps are at most an hour long.
    parts, samples = math.ceil(hours), np.arange(len(socs))
    times = np.arange(parts * samples[-1] + 1) / parts
    temps_c = np.interp(times[1:], samples, np.broadcast_to(temps_c, socs.shape))
    socs = np.interp(times, samples, np.clip(socs, 0, 1))
    return max(1 - float(_wear(cell, 0.0, socs, temps_c, float(hours) / parts)[-1][1]), 0.0)


def _settings(law: str | AgeingLaw | Scenario) -> Ageing:
    if isinstance(law, Scenario):
        return law.ageing
    if isinstance(law, AgeingLaw) or (isinstance(law, str) and law in LAW_NAMES):
        return Ageing.model_validate({"law": law})
    if isinstance(law, str) and law == "lfp":
        return Scenario.model_validate({"battery": {"preset": law}}).ageing
    raise InputError(f"law: {law!r} is no ageing law. Give one of {', '.join(LAW_NAMES)}.")


def _numbers(name: str, given: Any, low: float, high: float, unit: str) -> Floats:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not made of numbers. Give {unit}.") from None
    for index in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
        place = f"{name}[{index}]" if values.ndim else name
        raise InputError(f"{place} is {values.flat[index]:g}. Give {unit}.")
    return values


def _wear(
    cell: ageing.Chemistry, initial_stress: float, socs: Floats, temps_c: Floats, hours: float
) -> Records:
    battery, stack = new_battery(cell, initial_stress, socs[0], len(temps_c))
    wear = np.empty(len(temps_c), WEAR)
    _follow(cell, initial_stress, hours, battery, stack, socs, np.array(temps_c), wear)
    return wear


@kernel
def _follow(
    cell: ageing.Chemistry,
    initial_stress: float,
    hours: float,
    battery: Records,
    stack: Floats,
    socs: Floats,
    temps_c: Floats,
    wear: Records,
) -> None:
    state = battery[0]
    for step in range(len(wear)):
        state.temp_c, soc = temps_c[step], socs[step + 1]
        age(cell, initial_stress, hours, state, stack, soc - state.soc, soc)
        wear[step].stress, wear[step].degradation = state.stress, state.degradation
