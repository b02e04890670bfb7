"""From a scenario's ageing settings to the coefficients that the kernels take."""

from functools import lru_cache

from fqi_battery.battery import ageing
from fqi_battery.battery.ageing import Chemistry
from fqi_battery.battery.streamflow import Cycle
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Ageing

SECONDS_PER_YEAR = 365 * 86400
DATASHEET_SOC, DATASHEET_C = 0.5, 25.0
_LAWS = {"xu": ageing.XU_LAW, "power": ageing.POWER_LAW, "exponential": ageing.EXPONENTIAL_LAW}


@lru_cache(maxsize=8)
def chemistry(settings: Ageing) -> Chemistry:
    """The coefficients, with the two rates rescaled to meet any datasheet lives.

    Both lives are taken at 25 °C and a mean SoC of 50%. A cycle test takes time too, so the
    calendar stress of that time is not charged to its cycles.
    """
    given = settings.model_dump(include=set(Chemistry._fields) - {"depth_law", "life_stress"})
    law = _LAWS[settings.depth_law]
    cell = Chemistry(
        depth_law=law, depth_scale=1.0, life_stress=settings.life_stress or 0.0, **given
    )
    budget = ageing.stress_at(cell.end_of_life, cell)

    if settings.calendar_life_years:
        seconds = settings.calendar_life_years * SECONDS_PER_YEAR
        unit_rate = cell._replace(calendar_per_s=1.0)
        exposure = ageing.calendar_stress(seconds, DATASHEET_SOC, DATASHEET_C, unit_rate)
        cell = cell._replace(calendar_per_s=budget / exposure)

    if settings.cycle_life:
        depth = settings.cycle_life_depth
        seconds = settings.cycle_life * 2 * 3600 * depth / settings.cycle_life_c_rate
        left = budget - ageing.calendar_stress(seconds, DATASHEET_SOC, DATASHEET_C, cell)
        if left <= 0:
            raise InputError(
                f"ageing.cycle_life: {settings.cycle_life:g} cycles take "
                f"{seconds / SECONDS_PER_YEAR:.1f} years, more than the calendar life. "
                "Lower it, or raise ageing.calendar_life_years."
            )
        each = ageing.cycle_stress(Cycle(1.0, depth, DATASHEET_SOC), cell)
        each *= ageing.temperature_stress(DATASHEET_C, cell)
        cell = cell._replace(depth_scale=left / (settings.cycle_life * each))
    return cell
