"""The thesis's state (Pindaro 2021, equation 34), with the prices added where they vary."""

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import DAY_S, YEAR_S, second_of_year
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.plant import Plant

BATTERY_STATE = ("soc", "temp_c", "dod")
_WORLD_STATE = ("net_c_rate", "pv_c_rate", "day_cos", "day_sin", "year_cos", "year_sin")


def varying_prices(scenario: Scenario) -> tuple[str, ...]:
    """Name the prices that vary with time, and the regulation signal if there is one."""
    tariff = scenario.tariff
    sides = [side for side in ("buy", "sell") if not isinstance(getattr(tariff, side), float)]
    return (*sides, "fr_signal") if scenario.regulation.signal else tuple(sides)


def state_names(prices: tuple[str, ...]) -> tuple[str, ...]:
    return BATTERY_STATE + _WORLD_STATE + prices


def world_state(inputs: Records, local_s: Ints, plant: Plant, prices: tuple[str, ...]) -> Floats:
    """Return the columns of the state that no policy can change."""
    rated_kwh = plant.pack.rated_kwh
    load_kw, pv_kw = (np.asarray(inputs[name], float) for name in ("load_kw", "pv_kw"))
    day = 2 * np.pi * (local_s % DAY_S) / DAY_S
    year = 2 * np.pi * second_of_year(local_s) / YEAR_S
    columns = [net_load_kw(load_kw, pv_kw, plant) / rated_kwh, pv_kw / rated_kwh]
    columns += [np.cos(day), np.sin(day), np.cos(year), np.sin(year)]
    return np.column_stack(columns + [inputs[side] for side in prices]).astype(np.float32)
