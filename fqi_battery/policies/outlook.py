"""What a planner expects at each decision, and what stored energy is worth if that comes true."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fqi_battery.compiled import Floats, Ints, kernel
from fqi_battery.policies.stage import Moment, Stage, build_stage, by_the_hour, recurse
from fqi_battery.policies.wear import warmth
from fqi_battery.scenario.signals import Known
from fqi_battery.series.forecast import Forecast, Forecaster, price_forecast, typical_day
from fqi_battery.series.futures import futures
from fqi_battery.series.window import Window
from fqi_battery.simulation.plant import Plant
from fqi_battery.simulation.site import Site
from fqi_battery.simulation.step import net_load_kw


def _net_c_rate(plant: Plant, load_kw: Floats, pv_kw: Floats) -> Floats:
    return net_load_kw(load_kw, pv_kw, plant) / plant.pack.rated_kwh


def stack_moments(
    plant: Plant, load_kw: Floats, pv_kw: Floats, buy: Floats, sell: Floats, ambient_c: Floats
) -> Floats:
    """`Moment`s along a new last axis."""
    net = _net_c_rate(plant, load_kw, pv_kw)
    factors = warmth(ambient_c.ravel(), plant.cell).reshape(net.shape)
    return np.stack([net, buy, sell, factors, pv_kw / plant.pack.rated_kwh], axis=-1)


def actual_moments(window: Window, plant: Plant) -> Floats:
    return stack_moments(
        plant, window.load_kw, window.pv_kw, window.buy, window.sell, window.ambient_c
    )


@dataclass(frozen=True, eq=False)
class Outlook:
    """The view ahead from some steps of a window. Plans are hourly, whatever the step."""

    window: Window
    plant: Plant
    years: float
    forecaster: Forecaster
    steps: Ints

    @classmethod
    def over(cls, site: Site, forecaster: Forecaster) -> tuple[Self, Ints]:
        """The outlook for a whole run, and its row for each of the run's steps."""
        window, rows = site.window()
        return cls(window, site.plant, site.years, forecaster, np.arange(window.stop)), rows

    @cached_property
    def stage(self) -> Stage:
        return build_stage(self.plant, self.years)

    @cached_property
    def moments(self) -> Floats:
        """What happens at each of the steps."""
        return actual_moments(self.window, self.plant)[self.steps]

    @cached_property
    def origins(self) -> Ints:
        """The hours from whose end a plan is made."""
        return np.unique(self.window.hour_of(self.steps))

    @cached_property
    def origin_of_step(self) -> Ints:
        """Each step's row in arrays that have one for each origin."""
        return np.searchsorted(self.origins, self.window.hour_of(self.steps))

    @cached_property
    def forecast(self) -> Forecast:
        return self.forecaster.forecast(self.window, self.origins)

    @cached_property
    def expected(self) -> Floats:
        """`Moment`s by origin and hour ahead."""
        window, origins = self.window, self.origins
        return stack_moments(
            self.plant,
            *self.forecast,
            price_forecast(window, window.buy, window.buy_known, origins),
            price_forecast(window, window.sell, window.sell_known, origins),
            typical_day(window.hourly(window.ambient_c), origins),
        )

    @cached_property
    def plan_slopes(self) -> Floats:
        """MPC's W after each of the steps."""
        return self.slopes_if(self.expected)

    @cached_property
    def hedged_slopes(self) -> Floats:
        """The mean of the plans for several plausible futures."""
        expected, total, count = self.expected.copy(), np.zeros_like(self.plan_slopes), 0
        for future in futures(self.forecaster, self.window, self.origins):
            expected[..., 0] = _net_c_rate(self.plant, *future)
            expected[..., -1] = future.pv_kw / self.plant.pack.rated_kwh
            total, count = total + self.slopes_if(expected), count + 1
        return total / np.float32(count)

    def slopes_if(self, expected: Floats) -> Floats:
        """W after each of the steps, if these moments were sure to come and the rest worthless."""
        hour_ends = _plan_hours(by_the_hour(self.stage), expected)
        if self.window.per_hour == 1:
            return hour_ends[:, 0]
        within = _plan_steps(self.stage, self.by_step(expected, hours=1), hour_ends[:, 1])
        since_origin = self.steps - self.window.last_step_of(self.origins)[self.origin_of_step]
        return within[self.origin_of_step, since_origin]

    def by_step(self, expected: Floats, hours: int) -> Floats:
        """`Moment`s for the origin's own step and those after, with published prices unaveraged."""
        window = self.window
        ahead = np.arange(hours * window.per_hour + 1)
        moments = expected.take(np.maximum(ahead - 1, 0) // window.per_hour, axis=1)
        origin_steps = window.last_step_of(self.origins)
        steps = np.maximum(origin_steps[:, None] + ahead, 0)
        sides: dict[str, Known] = {"buy": window.buy_known, "sell": window.sell_known}
        for name, known in sides.items():
            prices = getattr(window, name)[steps]
            published = steps <= window.last_known(known, origin_steps)[:, None]
            column = moments[..., Moment._fields.index(name)]
            np.copyto(column, prices, where=published & ~np.isnan(prices))
        return moments


@kernel
def _plan_hours(stage: Stage, expected: Floats) -> Floats:
    """For each origin, W at the origin and an hour later."""
    origins, hours, fields = expected.shape
    segments = len(stage.wear.half_cycle) - 1
    hour_ends = np.empty((origins, 2, segments), np.float32)
    moments, slopes = np.zeros((hours + 1, fields)), np.zeros((hours + 1, segments), np.float32)
    for origin in range(origins):
        copy_rows(expected[origin], moments[1:])
        recurse(stage, moments, slopes)
        copy_rows(slopes[:2], hour_ends[origin])
    return hour_ends


@kernel
def _plan_steps(stage: Stage, moments: Floats, at_the_end: Floats) -> Floats:
    slopes = np.empty((len(moments), moments.shape[1], at_the_end.shape[1]), np.float32)
    for origin in range(len(moments)):
        copy_rows(at_the_end[origin : origin + 1], slopes[origin, -1:])
        recurse(stage, moments[origin], slopes[origin])
    return slopes


@kernel
def copy_rows(source: Floats, target: Floats) -> None:
    """Slice assignment would do, but takes Numba seconds to compile."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
