"""Where a home's PV ends up: self-consumption, self-sufficiency and curtailment."""

from typing import NamedTuple

import numpy as np

from fqi_battery.runtime.compiled import Floats, Records, kernel
from fqi_battery.simulation.step import followed_kw
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site


class Solar(NamedTuple):
    """Totals over a run."""

    load_kwh: float
    pv_kwh: float
    """Before any is curtailed."""
    used_kwh: float
    """PV that reached the load, at once or through the battery. Losses do not count."""
    curtailed_kwh: float

    @property
    def self_consumption(self) -> float:
        return self._share_of(self.pv_kwh)

    @property
    def self_sufficiency(self) -> float:
        return self._share_of(self.load_kwh)

    def _share_of(self, total_kwh: float) -> float:
        if self.pv_kwh <= 0 or self.load_kwh <= 0:
            return np.nan
        return min(self.used_kwh / total_kwh, 1.0)


def solar_of_run(site: Site, outcomes: Records) -> Solar:
    load_kw, pv_kw = (site.series[name][site.rows()] for name in ("load_kw", "pv_kw"))
    direct_kw = np.minimum(load_kw, pv_kw).clip(max=site.plant.pack.inverter.ac_limit_kw)
    used_kw = direct_kw + _stored_pv_to_load_kw(site.plant, site.inputs, outcomes)
    powers = (load_kw, pv_kw, used_kw, outcomes["curtailed_kw"])
    return Solar(*(float(power.sum() * site.plant.step_hours) for power in powers))


@kernel
def _stored_pv_to_load_kw(plant: Plant, inputs: Records, outcomes: Records) -> Floats:
    """The charge above the reserve is a mix of PV and the rest, and leaves in those shares.

    The rest is what came from the grid, and what the battery held at the start.
    """
    delivered_kw = np.zeros(len(outcomes))
    held, pv_share = max(plant.initial_soc - plant.pack.min_soc, 0.0), 0.0
    for step, outcome in enumerate(outcomes):
        now = inputs[step % len(inputs)]
        before, held = held, max(outcome.soc - plant.pack.min_soc, 0.0)
        if outcome.battery_kw > 0.0:
            unmet_kw = max(now.load_kw - now.pv_kw, 0.0)
            delivered_kw[step] = pv_share * min(outcome.battery_kw, unmet_kw)
        elif outcome.battery_kw < 0.0 and held > before:
            surplus_kw = max(-followed_kw(now.load_kw, now.pv_kw, plant), 0.0)
            from_pv = min(surplus_kw / -outcome.battery_kw, 1.0)
            pv_share = (pv_share * before + from_pv * (held - before)) / held
    return delivered_kw
