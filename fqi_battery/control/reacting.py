"""Turn the power that a classic or deep policy requests into the bounds of an order."""

from dataclasses import dataclass, field
from typing import NamedTuple

from fqi_battery.control.inputs import Inputs
from fqi_battery.learning.classic.learner import ClassicPolicy
from fqi_battery.learning.deep.policy import DeepPolicy
from fqi_battery.learning.model import Model
from fqi_battery.simulation.episode import Reacting, start
from fqi_battery.simulation.step import capacity_kwh, net_load_kw, power_range
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site


class Powers(NamedTuple):
    now_kw: float
    min_kw: float
    max_kw: float


@dataclass(frozen=True, eq=False)
class _SiteSoFar(Site):
    """Its run ends at the present, but wear is priced for the run that the model was trained on."""

    trained_years: float = field(kw_only=True)

    @property
    def years(self) -> float:
        return self.trained_years


def sees_batterys_past(policy: object) -> bool:
    if isinstance(policy, DeepPolicy):
        return policy.design.environment.stack > 1 or policy.design.environment.turning_points
    return isinstance(policy, ClassicPolicy)


def react(
    policy: Reacting, model: Model, inputs: Inputs, plant: Plant, soc: float, health: float
) -> Powers:
    """The policy's request, as far as it is feasible.

    The bounds hold that power while the load moves, unless this would be a forbidden trade.
    """
    steps, plant = inputs.window.stop, plant._replace(initial_soc=soc)
    site = _SiteSoFar(inputs.series, model.conditions, plant, steps, trained_years=model.info.years)
    episode, now = start(site), site.inputs[steps - 1]
    episode.battery[["steps", "temp_c", "degradation"]] = steps - 1, now["ambient_c"], 1 - health

    net_kw = net_load_kw(now["load_kw"], now["pv_kw"], plant)
    capacity = capacity_kwh(1 - health, plant)
    low, high = power_range(net_kw, now["pv_kw"], now["sell"], soc, capacity, plant)
    power_kw = min(max(policy.request_kw(site, episode), low), high)
    return Powers(
        power_kw,
        power_kw if plant.grid.export_from_battery else min(power_kw, 0.0),
        power_kw if plant.grid.charge_from_grid else max(power_kw, 0.0),
    )
