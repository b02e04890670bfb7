"""A scenario's cells and inverter, sized for one home."""

import math

from fqi_battery.battery.cell import Pack
from fqi_battery.battery.inverter import Inverter, Losses, charging_input_kw
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.inverter import GRADES, LossCurve, Measured
from fqi_battery.scenario.settings import Scenario

HOME_SIZES_KW = (1.0, 10.0)
"""Between these ratings, an inverter's idle loss and standby draw do not depend on its size."""


def build_pack(scenario: Scenario, rated_kwh: float) -> Pack:
    battery, settings = scenario.battery, scenario.inverter
    by_c_rate = (battery.max_c_rate or math.inf) * rated_kwh
    in_kw, out_kw = (
        min(by_c_rate, limit_kw or math.inf, settings.rated_kw or math.inf)
        for limit_kw in (battery.max_charge_kw, battery.max_discharge_kw)
    )
    efficiencies = battery.charge_efficiency, battery.discharge_efficiency
    inverter = Inverter(ac_limit_kw=settings.ac_limit_kw or math.inf)
    grade, size_kw = GRADES.get(settings.preset), 0.0
    if settings.has_curves:
        rated_kw = settings.rated_kw or max(in_kw, out_kw)
        charge = _sized(settings.charge_loss_w, grade.charge if grade else None, rated_kw)
        discharge = _sized(settings.discharge_loss_w, grade.discharge if grade else None, rated_kw)
        in_kw, out_kw = min(in_kw, charge.rated_kw), min(out_kw, discharge.rated_kw)
        charging, size_kw = _losses(charge), discharge.rated_kw
        inverter = inverter._replace(
            has_curves=True,
            charging=charging._replace(min_kw=charging_input_kw(0.0, charging)),
            discharging=_losses(discharge),
        )
        each_way = math.sqrt(settings.cell_efficiency or (grade.cell_efficiency if grade else 1.0))
        efficiencies = each_way, each_way
    charged_w, empty_w = _standby_w(scenario, size_kw)
    idle_w = 1000 * min(inverter.charging.idle_kw, inverter.discharging.idle_kw)
    for key, watts in (("standby_w", charged_w), ("standby_empty_w", empty_w)):
        if watts > idle_w + 1e-9:
            raise InputError(
                f"inverter.{key} is {watts:.4g} W, but the running inverter's idle loss, the c of "
                f"its curves, is only {idle_w:.4g} W. Lower it, or raise c. A draw that never "
                "stops belongs in battery.standby_w."
            )
    inverter = inverter._replace(standby_kw=charged_w / 1000, standby_empty_kw=empty_w / 1000)
    socs = battery.min_soc, battery.max_soc
    return Pack(float(rated_kwh), in_kw, out_kw, *efficiencies, *socs, inverter)


def _sized(own: LossCurve | None, preset: Measured | None, rated_kw: float) -> Measured:
    """Scale a preset to a rating. With none, it is the inverter that was measured."""
    if own or not preset:
        return Measured(rated_kw, own or LossCurve())
    if math.isinf(rated_kw):
        return preset
    ratio, curve = rated_kw / preset.rated_kw, preset.curve
    scaled = {"a": curve.a * ratio, "b": curve.b * ratio, "c": curve.c * _units(rated_kw)}
    return Measured(rated_kw, curve.model_copy(update=scaled))


def _units(rated_kw: float) -> float:
    """Return how many home inverters make up this rating."""
    return rated_kw / min(max(rated_kw, HOME_SIZES_KW[0]), HOME_SIZES_KW[1])


def _losses(measured: Measured) -> Losses:
    rated_kw, curve = measured
    idle_kw = curve.c / 1000
    return Losses(curve.a / 1000 / rated_kw**2, curve.b / 1000 / rated_kw, idle_kw, idle_kw)


def _standby_w(scenario: Scenario, rated_kw: float) -> tuple[float, float]:
    """Return the draw when charged and when empty. The user's own replaces a preset's."""
    settings = scenario.inverter
    charged_w = empty_w = settings.standby_w or 0.0
    grade = GRADES.get(settings.preset)
    if grade and settings.standby_w is None and not scenario.battery.standby_w:
        charged_w, empty_w = (
            w * _units(rated_kw) for w in (grade.standby_w, grade.standby_empty_w)
        )
    return charged_w, empty_w if settings.standby_empty_w is None else settings.standby_empty_w
