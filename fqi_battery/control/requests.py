"""The bounds of an order, from a model that only requests a power."""

from dataclasses import dataclass, field

from fqi_battery.battery.inverter import running_kw
from fqi_battery.control.constraints import Flow, above_floor
from fqi_battery.control.inputs import Inputs
from fqi_battery.control.orders import Answer, Moment, Powers, for_the_rest, seen_at
from fqi_battery.learning.classic.thesis.learner import ThesisPolicy
from fqi_battery.learning.deep.policy import DeepPolicy
from fqi_battery.learning.model import Model
from fqi_battery.simulation.episode import Reacting, start
from fqi_battery.simulation.step import capacity_kwh, power_range
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site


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
    return isinstance(policy, ThesisPolicy)


@dataclass(frozen=True, eq=False)
class Requests:
    model: Model
    inputs: Inputs
    plant: Plant
    floor: float

    def answer(self, moment: Moment) -> Answer:
        """A classic or deep policy's request, as far as it is feasible.

        The bounds hold that power while the load moves, unless this would be a forbidden trade.
        """
        model, steps, (hours, soc, health, *_) = self.model, self.inputs.window.stop, moment
        assert isinstance(model.policy, Reacting)
        series, whole = self.inputs.series, self.plant._replace(initial_soc=soc)
        load_kw, pv_kw = series["load_kw"].copy(), series["pv_kw"].copy()
        load_kw[steps - 1], pv_kw[steps - 1] = moment.load_kw, moment.pv_kw
        series = series.with_columns(load_kw=load_kw, pv_kw=pv_kw)
        site = _SiteSoFar(series, model.conditions, whole, steps, trained_years=model.info.years)
        net_kw, drawn_kw = seen_at(moment, whole)
        plant, now = for_the_rest(whole, hours, drawn_kw), site.inputs[steps - 1]
        episode = start(site)._replace(plant=whole._replace(step_hours=hours))
        episode.battery[["steps", "temp_c", "degradation"]] = (
            steps - 1,
            now["ambient_c"],
            1 - health,
        )

        flow = Flow(net_kw, moment.pv_kw, float(now["sell"]), capacity_kwh(1 - health, plant))
        low, high = power_range(*flow[:3], soc, flow.capacity, plant)
        sells = plant.grid.export_from_battery and not plant.grid.export_only_pv
        high = high if sells else min(high, max(net_kw, 0.0))
        power_kw = min(max(model.policy.request_kw(site, episode), low), high)
        power_kw = above_floor(float(power_kw), soc, self.floor, flow, plant)
        power_kw = running_kw(power_kw, plant.pack.inverter)
        min_kw = power_kw if sells else min(power_kw, 0.0)
        max_kw = power_kw if plant.grid.charge_from_grid else max(power_kw, 0.0)
        return Answer(Powers(power_kw, min_kw, max_kw))
