"""The value of the charge that a run ends with, less that of the charge it was given."""

import numpy as np

from fqi_battery.runtime.compiled import Records
from fqi_battery.simulation.episode import initial_degradation
from fqi_battery.sites.site import Site


def stored_energy_value(site: Site, outcomes: Records) -> float:
    """Comparisons add this to profit, so that running the battery down is not taken for earning."""
    plant, last = site.plant, outcomes[-1]
    change = last["soc"] - plant.initial_soc
    lost = last["degradation"] if change > 0 else initial_degradation(plant)
    kwh = change * plant.pack.rated_kwh * max(1 - lost, 0.0) * plant.pack.discharge_efficiency
    return float(kwh * _price_per_kwh(site)) + 0.0


def _price_per_kwh(site: Site) -> float:
    """The mean price of the load that PV leaves uncovered or, without any, the selling price."""
    series, played = site.series, slice(site.steps)
    needed_kw = np.maximum(series["load_kw"][played] - series["pv_kw"][played], 0.0)
    if needed_kw.any():
        return max(float(np.average(series["buy"][played], weights=needed_kw)), 0.0)
    return max(float(series["sell"][played].mean()), 0.0)
