"""How much of a run lies outside the tests that its ageing law was fitted to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fqi_battery.battery import ageing
from fqi_battery.battery.ageing.measured import FITS
from fqi_battery.battery.streamflow import cycle_table
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.scenario.settings import Ageing
from fqi_battery.sites.plant import Plant

NOTABLE_SHARE = 0.02


class Untested(NamedTuple):
    """Shares of the energy moved, except that `resting_temperature` is one of the time."""

    resting_temperature: float = 0.0
    temperature: float = 0.0
    c_rate: float = 0.0
    depth: float = 0.0


def untested_shares(plant: Plant, outcomes: Records) -> Untested:
    if plant.cell.law != ageing.MEASURED:
        return Untested()
    fit, levels = list(FITS.values())[plant.cell.fit], np.append(plant.initial_soc, outcomes["soc"])
    resting = float(_outside(outcomes["temp_c"], *fit.resting_temps_c).mean())
    moves = np.diff(levels)
    if not moves.any():
        return Untested(resting)
    c_rates = moves * (1 - outcomes["degradation"]) / plant.step_hours
    too_fast = _outside(c_rates, -fit.discharge_c_rate, fit.charge_c_rate)
    weights, depths, _ = cycle_table(levels).T
    return Untested(
        resting,
        float(np.average(_outside(outcomes["temp_c"], *fit.temps_c), weights=np.abs(moves))),
        float(np.average(too_fast, weights=np.abs(moves))),
        float(np.average(_outside(depths, fit.least_depth, 1), weights=weights * depths)),
    )


def _outside(values: Floats, low: float, high: float) -> Records:
    """Values that round to the range's ends are inside."""
    margin = 0.005 * (high - low)
    return (values < low - margin) | (values > high + margin)


def range_warnings(settings: Ageing, runs: Sequence[Untested]) -> list[str]:
    """Return one warning, or none if nearly all of the runs' use lies within the tests."""
    if not (runs and isinstance(settings.law, str) and (fit := FITS.get(settings.law))):
        return []
    places = (
        "of the time is spent outside {:g} to {:g} °C".format(*fit.resting_temps_c),
        "of the cycling is outside {:g} to {:g} °C".format(*fit.temps_c),
        f"of the cycling is faster than {fit.charge_c_rate:g} C in or "
        f"{fit.discharge_c_rate:g} C out",
        f"of the cycling is less than {fit.least_depth:.0%} deep",
    )
    shares = zip(np.mean(runs, axis=0), places, strict=True)
    found = "; ".join(f"{share:.0%} {place}" for share, place in shares if share > NOTABLE_SHARE)
    law = f'The "{settings.law}" ageing law'
    return [f"{law} is used outside its tests, so the wear is less sure: {found}."] * bool(found)
