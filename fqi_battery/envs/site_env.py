"""A battery at a site, as a Gymnasium environment."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from fqi_battery.envs.batch import Batch, Task
from fqi_battery.envs.design import LIMIT, Design
from fqi_battery.envs.transition import FACTS
from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import warn
from fqi_battery.scenario.base import Positive, Settings, Years
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.learning import Environment
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.money import battery_cost, profit
from fqi_battery.sites.homes import TRAINING_SEEDS
from fqi_battery.sites.loading import load_sites
from fqi_battery.sites.site import Site

ORIGIN = "fqi_battery/Site-v0"
CLIPPED_KW = 1e-9


class _Options(Settings):
    years: Years
    continuous: bool
    episode_hours: Positive | None
    stop_at_end_of_life: bool


class SiteEnv(gymnasium.Env[Floats, Any]):
    """See docs/reference/environment.md. `overrides` are keys of the [environment] table."""

    def __init__(
        self,
        scenario: Scenario | str | Path | None = None,
        series: Paths = (),
        *,
        sites: Sequence[Site] = (),
        years: float = 8,
        continuous: bool = False,
        episode_hours: float | None = None,
        stop_at_end_of_life: bool = False,
        forecaster: Forecaster | None = None,
        render_mode: None = None,
        **overrides: Any,
    ) -> None:
        given = {"years": years, "continuous": continuous, "episode_hours": episode_hours}
        options = validate(_Options, given | {"stop_at_end_of_life": stop_at_end_of_life}, ORIGIN)
        if render_mode is not None:
            raise TypeError(f"{ORIGIN} draws nothing. Leave out render_mode.")
        if sites and (scenario or series):
            raise InputError(f"{ORIGIN}: sites hold their scenario and series. Give only sites.")
        self.sites = sites or load_sites(series, scenario, years, TRAINING_SEEDS[:1])
        scenario = self.sites[0].conditions.scenario
        settings = validate(Environment, scenario.environment.model_dump() | overrides, ORIGIN)
        self.design = design = Design.of(self.sites, settings, options.continuous)
        self.observation_names = design.names
        self.observation_space, self.action_space = spaces_of(design)
        forecaster = forecaster or _unfitted_forecaster(scenario, design)
        self._task = Task(self.sites, design, forecaster, options.episode_hours)
        self._stops = options.stop_at_end_of_life
        self._batch: Batch | None = None
        self._running, self._shaping = False, 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start an episode at a random site, or at that of `options={"site": index}`."""
        super().reset(seed=seed)
        index = (options or {}).get("site", int(self.np_random.integers(len(self.sites))))
        if index not in range(len(self.sites)):
            last = len(self.sites) - 1
            raise InputError(f"{ORIGIN}: there is no site {index!r}. Give one from 0 to {last}.")
        # A seed starts afresh, so that what follows depends on nothing else.
        learned = self._batch.next_stress_per_soc() if self._batch and seed is None else None
        self._batch = batch = Batch(self._task, index, 1, self.np_random, learned)
        self._running, self._shaping = True, 0.0
        batteries = batch.batteries
        info = {"site": batch.site.name, "start": int(batteries.starts[0])}
        return batteries.observations[0].copy(), info | {"soc": float(batteries.first_soc[0])}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        batch = self._batch
        if batch is None or not self._running:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset().")
        batch.step(self._checked(action))
        reward, *facts = batch.batteries.results.item(0)
        info: dict[str, Any] = dict(zip(FACTS, facts, strict=True))
        info["clipped"] = abs(info["requested_kw"] - info["battery_kw"]) > CLIPPED_KW
        self._shaping += info["shaping"]
        terminated = self._stops and bool(
            batch.batteries.states["degradation"][0] >= batch.site.plant.cell.end_of_life
        )
        truncated = batch.is_over and not terminated
        if terminated or truncated:
            self._running, info["kpis"] = False, self._kpis(batch)
        return batch.batteries.observations[0].copy(), reward, terminated, truncated, info

    def _checked(self, action: Any) -> float:
        design = self.design
        try:
            number = float(action.item() if isinstance(action, np.ndarray) else action)
        except (TypeError, ValueError):
            number = math.nan
        if design.continuous:
            if math.isfinite(number):
                return number
        elif number.is_integer() and 0 <= number < design.environment.actions:
            return number
        raise InputError(f"{ORIGIN}: {action!r} is no action. Give one of {self.action_space}.")

    def _kpis(self, batch: Batch) -> dict[str, float]:
        plant, outcomes = batch.site.plant, batch.batteries.outcomes[0, : batch.taken]
        return {
            "profit": profit(plant, outcomes),
            "energy_profit": float(outcomes["cash"].sum()),
            "battery_cost": float(battery_cost(plant, outcomes[-1])),
            "regulation_penalty": float(outcomes["penalty"].sum()),
            "degradation": float(outcomes["degradation"][-1]),
            "shaping": self._shaping,
        }


def spaces_of(design: Design) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
    """Return the observation space and the action space."""
    observations = spaces.Box(-LIMIT, LIMIT, (len(design.names),), np.float32)
    if design.continuous:
        return observations, spaces.Box(-1.0, 1.0, (1,), np.float32)
    return observations, spaces.Discrete(design.environment.actions)


def _unfitted_forecaster(scenario: Scenario, design: Design) -> Forecaster:
    method = scenario.forecast.method
    is_used = "net_load" in design.foreseen or scenario.shaping.forecast_error_per_kwh > 0
    if is_used and method not in ("typical-day", "columns"):
        warn(
            [
                f'The forecast method "{method}" has to be fitted, so the typical day stands in. '
                "Pass forecaster=model.forecaster to use a model's."
            ]
        )
    return OwnColumns() if method == "columns" else TypicalDay()
