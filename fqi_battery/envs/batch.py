"""Episodes that run side by side at one site, and start and end together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numba
import numpy as np

from fqi_battery.battery import ageing, streamflow
from fqi_battery.envs.billing import Accounts, book_step
from fqi_battery.envs.design import Design
from fqi_battery.envs.transition import RESULT, Batteries, WearCharge, World, observe_all, step_all
from fqi_battery.envs.view import view_of
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.surprise import surprises_kw
from fqi_battery.policies.planning.probed_wear import MID_LIFE, Probe
from fqi_battery.policies.planning.wear_prices import stress_price
from fqi_battery.runtime.compiled import Floats
from fqi_battery.simulation.episode import start
from fqi_battery.simulation.penalties import Penalties
from fqi_battery.simulation.step import OUTCOME
from fqi_battery.sites.plant import Plant, price_of_degradation
from fqi_battery.sites.site import Site


@dataclass(frozen=True, eq=False)
class Task:
    """Where episodes are played, and for how long. Without `episode_hours`, it is the whole run."""

    sites: Sequence[Site]
    design: Design
    forecaster: Forecaster
    episode_hours: float | None
    _worlds: dict[int, World] = field(default_factory=dict, repr=False)
    _compiled: dict[tuple[int, str], Callable[..., None]] = field(default_factory=dict, repr=False)

    def world(self, index: int) -> World:
        if index not in self._worlds:
            site = self.sites[index]
            rates = Penalties.of(site.conditions.scenario)
            view = view_of(site, self.design, self.forecaster)
            wanted = rates.forecast_error_per_kwh > 0
            surprises = surprises_kw(site, self.forecaster) if wanted else np.empty(0)
            self._worlds[index] = World(site.plant, site.inputs, view, rates, surprises)
        return self._worlds[index]

    def machine_code(self, index: int, function: Any, *arguments: object) -> Callable[..., None]:
        """Compile a kernel once for a site, whose arguments always have the same types.

        Numba works out the types of named tuples anew at each call, which takes far longer than
        a step.
        """
        if numba.config.DISABLE_JIT:
            return function
        key = index, function.__name__
        if key not in self._compiled:
            self._compiled[key] = function.compile(tuple(map(numba.typeof, arguments)))
        return self._compiled[key]


class Batch:
    """`stress_per_soc` prices linear wear. Its default is that of a half cycle over the range."""

    def __init__(
        self,
        task: Task,
        index: int,
        count: int,
        rng: np.random.Generator,
        stress_per_soc: float | None = None,
    ) -> None:
        self.site = site = task.sites[index]
        plant, hours = site.plant, task.episode_hours
        linear = task.design.environment.wear == "linear"
        if stress_per_soc is None:
            stress_per_soc = _full_swing_stress_per_soc(plant)
        if hours is None and not (linear or plant.cell.bills_life):
            self.charge = WearCharge(price_of_degradation(plant), 0.0, linear, stress_per_soc)
        else:
            self.charge = WearCharge(0.0, stress_price(plant, site.years), linear, stress_per_soc)

        self.taken, self.steps = 0, site.steps
        starts, soc = np.zeros(count, np.int64), np.full(count, plant.initial_soc)
        if hours is not None:
            self.steps = min(max(round(hours / plant.step_hours), 1), site.steps)
            starts = rng.integers(site.steps - self.steps + 1, size=count)
            soc = rng.uniform(plant.pack.min_soc, plant.pack.max_soc, count)
        states = np.repeat(start(replace(site, steps=0)).battery, count)
        states["soc"], states["temp_c"] = soc, site.inputs["ambient_c"][starts % len(site.series)]
        stacks = np.zeros((count, 2, self.steps + 1))
        stacks[:, 0, 0] = soc
        self.batteries = Batteries(
            starts=starts,
            first_soc=soc,
            states=states,
            stacks=stacks,
            outcomes=np.empty((count, self.steps), OUTCOME),
            actions=np.zeros(count),
            results=np.zeros(count, RESULT),
            observations=np.empty((count, len(task.design.names)), np.float32),
        )
        self._world = world = task.world(index)
        self._step_all = task.machine_code(index, step_all, world, self.charge, self.batteries)
        self._book_step: Callable[[], None] | None = None
        if not site.conditions.scenario.tariff.is_per_step:
            booked = world, Accounts.of(site, count), self.batteries
            self._book_step = partial(task.machine_code(index, book_step, *booked), *booked)
        task.machine_code(index, observe_all, world, self.batteries)(world, self.batteries)

    @property
    def is_over(self) -> bool:
        return self.taken == self.steps

    def step(self, actions: Floats | float) -> None:
        """The results and the next observations overwrite the last ones in `batteries`."""
        if self.taken == self.steps:
            raise IndexError("the episode is over")
        self.batteries.actions[:] = actions
        self._step_all(self._world, self.charge, self.batteries)
        if self._book_step:
            self._book_step()
        self.taken += 1

    def next_stress_per_soc(self) -> float:
        """Kwon and Zhu's equation 9: the cycles' stress so far over the SoC's travel."""
        batteries = self.batteries
        soc = np.column_stack([batteries.first_soc, batteries.outcomes["soc"][:, : self.taken]])
        travel = np.abs(np.diff(soc)).sum()
        if travel == 0:
            return self.charge.stress_per_soc
        return float(batteries.states["cycle_stress"].sum() / travel)


def _full_swing_stress_per_soc(plant: Plant) -> float:
    swing = streamflow.between(0.5, plant.pack.min_soc, plant.pack.max_soc)
    if plant.cell.law == ageing.MEASURED:
        probe = Probe(plant.cell._replace(bills_life=True), MID_LIFE)
        ends = np.array([plant.pack.min_soc, plant.pack.max_soc])
        return float(probe.half_cycles(ends)[1] / swing.depth)
    return ageing.cycle_stress(swing, plant.cell) / swing.depth
