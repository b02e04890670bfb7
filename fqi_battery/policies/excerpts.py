"""Scoring a policy on some weeks of a site, as a part of its whole run."""

from dataclasses import dataclass, field, replace

from fqi_battery.policies.planning.wear_prices import expected_stress, stress_price
from fqi_battery.runtime.cached import cached_property
from fqi_battery.runtime.compiled import Records
from fqi_battery.simulation import bill
from fqi_battery.simulation.episode import Policy, start
from fqi_battery.simulation.money import earnings
from fqi_battery.sites.site import Site


@dataclass(frozen=True, eq=False)
class Excerpt(Site):
    """Its battery is as old as halfway through the whole run, and wear has that run's price.

    Billed on its own, a short run would pay for the fast early fade of a new cell.
    """

    run_years: float = field(kw_only=True)

    @property
    def years(self) -> float:
        return self.run_years

    def play(self, policy: Policy) -> Records:
        episode = start(self._aged)
        policy.play(self, episode)
        return bill.complete(self, episode.outcomes)

    def profit(self, outcomes: Records) -> float:
        stress = outcomes["stress"][-1] - self._aged.plant.initial_stress
        return float(earnings(outcomes).sum() - self._stress_price * stress)

    @cached_property
    def _aged(self) -> Site:
        stress = expected_stress(self.plant, self.years / 2)
        return replace(self, plant=self.plant._replace(initial_stress=stress))

    @cached_property
    def _stress_price(self) -> float:
        return stress_price(self.plant, self.years)
