"""The ordinary battery's first-year saving, here and in NREL's System Advisor Model.

    pip install NREL-PySAM
    python benchmarks/pysam.py HOME_FILES...

Each home needs a year of readings. Both simulate the same AC-coupled battery, which stores
surplus PV and covers the load. Each keeps its own model of the cells' losses and ageing.
"""

import math
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PySAM import Battery, BatteryTools

from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.scenario.inverter import GRADES
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import cash_without_battery
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import Site, build_sites

SIZE_KWH, POWER_KW, CONVERTER, MIN_SOC, MAX_SOC = 10.0, 5.0, 0.96, 0.1, 0.95
BUY, SELL, ROOM_C = 0.30, 0.08, 25.0
SELF_CONSUMPTION, PACK_VOLTS = 5, 50


def scenario(sam: Battery.Battery, cell_efficiency: float) -> Scenario:
    """SAM rounds a pack to whole strings of cells, so the size and power are taken from it."""
    each_way = CONVERTER * math.sqrt(cell_efficiency)
    battery = {
        "preset": "home-lfp",
        "capacity_kwh": sam.value("batt_computed_bank_capacity"),
        "max_charge_kw": sam.value("batt_power_charge_max_kwac"),
        "max_discharge_kw": sam.value("batt_power_discharge_max_kwac"),
        "charge_efficiency": each_way,
        "discharge_efficiency": each_way,
        "min_soc": MIN_SOC,
        "max_soc": MAX_SOC,
    }
    given = {"battery": battery, "inverter": {"preset": "none"}, "thermal": {"ambient_c": ROOM_C}}
    return Scenario.model_validate(given | {"tariff": {"buy": BUY, "sell": SELL}})


def sam_battery() -> Battery.Battery:
    model = Battery.default("CustomGenerationBatteryResidential")
    settings = {
        "batt_ac_or_dc": 1,
        "batt_ac_dc_efficiency": 100 * CONVERTER,
        "batt_dc_ac_efficiency": 100 * CONVERTER,
        "batt_minimum_SOC": 100 * MIN_SOC,
        "batt_initial_SOC": 100 * MIN_SOC,
        "batt_maximum_SOC": 100 * MAX_SOC,
        "batt_dispatch_choice": SELF_CONSUMPTION,
        "batt_dispatch_auto_can_gridcharge": 0,
        "batt_dispatch_charge_only_system_exceeds_load": 1,
        "batt_dispatch_discharge_only_load_exceeds_system": 1,
        "batt_replacement_option": 0,
        "system_use_lifetime_output": 0,
        "analysis_period": 1,
    }
    for name, value in settings.items():
        model.value(name, value)
    BatteryTools.battery_model_sizing(model, POWER_KW, SIZE_KWH, PACK_VOLTS)
    return model


def sam_model(site: Site) -> Battery.Battery:
    model = sam_battery()
    model.value("gen", site.series["pv_kw"][: site.steps].tolist())
    model.value("load", site.series["load_kw"][: site.steps].tolist())
    model.value("crit_load", [0.0] * site.steps)
    model.value("batt_room_temperature_celsius", [ROOM_C] * site.steps)
    return model


def sam_saving(model: Battery.Battery, site: Site) -> float:
    def bill(net_kw: np.ndarray) -> float:
        return float(net_kw @ np.where(net_kw > 0, BUY, SELL)) * site.plant.step_hours

    net_kw = (site.series["load_kw"] - site.series["pv_kw"])[: site.steps]
    return bill(net_kw) - bill(net_kw - np.array(model.Outputs.batt_power))


def own_saving(site: Site) -> float:
    without = cash_without_battery(site.plant, site.inputs[: site.steps])
    return float(simulate(site, ONLY_BATTERY)["cash"].sum() - without.sum())


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def sites_of(files: list[str], cell_efficiency: float) -> list[Site]:
    settings = scenario(sam_battery(), cell_efficiency)
    return build_sites(load_homes(files, settings, ()), load_conditions(settings), 1)


def main(files: list[str]) -> None:
    print("| Home | Saving | SAM's | Difference | With lossless cells | ms | SAM's | Ratio |")
    print("|---|---|---|---|---|---|---|---|")
    typical = sites_of(files, GRADES["typical"].cell_efficiency)
    for site, lossless in zip(typical, sites_of(files, 1.0), strict=True):
        if len(site.series) < site.steps:
            raise SystemExit(f"{site.name} has less than a year of readings.")
        ours, models = own_saving(site), [sam_model(site) for _ in range(3)]
        own_s = min(cpu_seconds(partial(own_saving, site)) for _ in models)
        sam_s = min(cpu_seconds(model.execute) for model in models)
        theirs = sam_saving(models[0], site)
        print(
            f"| {site.name} | {ours:.1f} | {theirs:.1f} | {ours / theirs - 1:+.1%} | "
            f"{own_saving(lossless) / theirs - 1:+.1%} | "
            f"{1000 * own_s:.1f} | {1000 * sam_s:.0f} | {sam_s / own_s:.0f} |"
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    main(sys.argv[1:])
