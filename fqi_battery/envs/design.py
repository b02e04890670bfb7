"""What a learner sees and may do. It is fixed on the training sites, and travels with a model."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.base import Count, Number, Positive, Settings
from fqi_battery.scenario.learning import Environment
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.simulation.observation import varying_prices
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.site import Site

Quantity = Literal["net_load", "pv", "buy", "sell", "fr_signal"]
LIMIT = 5.0
"""No observation is further from 0."""
TURNING_POINTS = 3
COMPARED_HOURS = (6, 12, 24, 36)
"""`relative_prices` compares the present price with those of so many coming hours."""
SAMPLE_ROWS = 100_000


class Scale(Settings):
    """A scaling that is nearly linear for usual values, and logarithmic for spikes."""

    centre: Number
    spread: Positive

    @classmethod
    def of(cls, values: Floats) -> Self:
        low, centre, high = np.quantile(values, [0.1, 0.5, 0.9])
        spread = (high - low) / 2 or np.ptp(values) / 2 or abs(centre) or 1.0
        return cls(centre=float(centre), spread=float(spread))

    def __call__(self, values: Floats) -> Floats:
        scaled = np.arcsinh((values - self.centre) / self.spread)
        return np.clip(scaled, -LIMIT, LIMIT).astype(np.float32)


class Design(Settings):
    environment: Environment
    continuous: bool
    step_s: Count
    """The time between stacked frames, whatever the step of the site that is played."""
    scales: tuple[tuple[Quantity, Scale], ...]
    """The scale of each series in a frame."""
    foreseen: tuple[Quantity, ...]
    sees_surprise: bool
    compared: tuple[Literal["buy", "sell"], ...] = Field(default=(), exclude_if=lambda v: not v)
    """The published prices that `relative_prices` applies to."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        """Kernels fill an observation by these, and its length is taken from `names`."""
        scaled, foreseen = dict(self.scales), set(self.foreseen)
        if len(scaled) < len(self.scales) or len(foreseen) < len(self.foreseen):
            raise ValueError("a series is listed twice")
        if not foreseen | set(self.compared) <= scaled.keys() - {"fr_signal"}:
            raise ValueError("a foreseen series has no scale, or no forecast")
        if (self.sees_surprise or "pv" in foreseen) and "net_load" not in foreseen:
            raise ValueError("net_load is not foreseen")
        if self.step_s > HOUR_S or not all(1e-100 < one.spread < 1e100 for one in scaled.values()):
            raise ValueError("step_s or a spread is out of range")
        return self

    @classmethod
    def of(cls, sites: Sequence[Site], environment: Environment, continuous: bool) -> Self:
        conditions = sites[0].conditions
        names = _quantities(conditions.scenario)
        foreseen = [
            name
            for name in names
            if environment.forecast_hours
            and name != "fr_signal"
            and (name in ("net_load", "pv") or conditions.known(name) != "real-time")
        ]
        penalised = conditions.scenario.shaping.forecast_error_per_kwh > 0
        return cls(
            environment=environment,
            continuous=continuous,
            step_s=sites[0].series.step_s,
            scales=tuple((name, Scale.of(sample_of(sites, name))) for name in names),
            foreseen=tuple(foreseen),
            sees_surprise=penalised and "net_load" in foreseen,
            compared=tuple(
                side
                for side in ("buy", "sell")
                if environment.relative_prices
                and side in names
                and is_published(getattr(conditions.scenario.tariff, side))
            ),
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The observation's entries. `buy-2` was two steps ago, and `buy+2h` is two hours ahead."""
        settings, frame = self.environment, ["soc", *dict(self.scales)]
        hours = range(1, settings.forecast_hours + 1)
        return (
            *(f"{name}-{ago}" if ago else name for ago in range(settings.stack) for name in frame),
            *(f"turn_{index + 1}" for index in range(TURNING_POINTS * settings.turning_points)),
            *(f"{cycle}_{wave}" for cycle in settings.cycles for wave in ("sin", "cos")),
            *(f"{name}+{hour}h" for name in self.foreseen for hour in hours),
            *(
                f"{side}_{measure}_{span}h"
                for side in self.compared
                for span in COMPARED_HOURS
                for measure in ("dearer", "rise")
            ),
            *["surprise"] * self.sees_surprise,
        )


def is_published(price: object) -> bool:
    """Say whether a price changes from day to day, and is known ahead."""
    return isinstance(price, PriceSource) and price.known != "real-time"


def series_of(site: Site, name: Quantity) -> Floats:
    """Powers are per kWh of capacity, so that sites of any size look alike."""
    inputs, plant = site.inputs, site.plant
    if name not in ("net_load", "pv"):
        return inputs[name]
    load_kw, pv_kw = (np.ascontiguousarray(inputs[column]) for column in ("load_kw", "pv_kw"))
    return (pv_kw if name == "pv" else net_load_kw(load_kw, pv_kw, plant)) / plant.pack.rated_kwh


def sample_of(sites: Sequence[Site], name: Quantity) -> Floats:
    rng = np.random.default_rng(0)
    rows = SAMPLE_ROWS // len(sites) + 1
    return np.concatenate([rng.choice(series_of(site, name), rows) for site in sites])


def _quantities(scenario: Scenario) -> list[Quantity]:
    seen = set(varying_prices(scenario))
    if scenario.tariff.sell == scenario.tariff.buy:
        seen.discard("sell")
    if scenario.site.kind != "market":
        seen |= {"net_load", "pv"}
    in_order: list[Quantity] = ["net_load", "pv", "buy", "sell", "fr_signal"]
    return [name for name in in_order if name in seen]
