"""The forecast at each decision, and the value of stored energy if that forecast comes true."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fqi_battery.forecasting.ensemble import ensemble
from fqi_battery.forecasting.prices import price_forecast
from fqi_battery.forecasting.protocol import Forecast, Forecaster
from fqi_battery.forecasting.typical_day import typical_day
from fqi_battery.policies.planning.backup import recurse
from fqi_battery.policies.planning.import_cap import NO_CAP, Cap
from fqi_battery.policies.planning.net_metering import Outlook, expected_outlook
from fqi_battery.policies.planning.reserve import plan_with_reserve, shortfall_risk
from fqi_battery.policies.planning.stage_cost import (
    Exogenous,
    StageCost,
    build_stage_cost,
    by_the_hour,
)
from fqi_battery.policies.planning.wear_prices import WearPrices, temp_factors
from fqi_battery.runtime.cached import cached_property
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.series.window import Window
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site

TIE_BREAK = 1e-5
"""Where moves tie, serve the load and store the PV now: the same chance later is not sure."""


def _net_c_rate(plant: Plant, load_kw: Floats, pv_kw: Floats) -> Floats:
    return net_load_kw(load_kw, pv_kw, plant) / plant.pack.rated_kwh


def stack_exogenous(
    plant: Plant, load_kw: Floats, pv_kw: Floats, buy: Floats, sell: Floats, ambient_c: Floats
) -> Floats:
    """Stack the fields of `Exogenous` along a new last axis."""
    net = _net_c_rate(plant, load_kw, pv_kw)
    factors = temp_factors(ambient_c.ravel(), plant.cell).reshape(net.shape)
    return np.stack([net, buy, sell, factors, pv_kw / plant.pack.rated_kwh], axis=-1)


def actual_exogenous(window: Window, plant: Plant) -> Floats:
    return stack_exogenous(
        plant, window.load_kw, window.pv_kw, window.buy, window.sell, window.ambient_c
    )


@dataclass(frozen=True, eq=False)
class Lookahead:
    """Forecasts and plans for some steps of a window. Plans are hourly, whatever the step."""

    window: Window
    plant: Plant
    years: float
    forecaster: Forecaster
    steps: Ints
    tie_break: float = TIE_BREAK
    wear: WearPrices | None = None
    """The plant's wear prices, if they are at hand. Plans are made on their knots."""
    cap: Cap = NO_CAP
    keeps_reserve: bool = True

    @classmethod
    def over(
        cls, site: Site, forecaster: Forecaster, tie_break: float = TIE_BREAK
    ) -> tuple[Self, Ints]:
        """Return the lookahead for a whole run, and its row for each of the run's steps."""
        window, rows = site.window()
        steps = np.arange(window.start, window.stop)
        lookahead = cls(window, site.plant, site.years, forecaster, steps, tie_break)
        return lookahead, rows - window.start

    @cached_property
    def costs(self) -> StageCost:
        costs = build_stage_cost(self.plant, self.years, wear=self.wear)
        return costs._replace(tie_break=self.tie_break, cap=self.cap)

    @cached_property
    def risk(self) -> Floats:
        """The chance that each span's energy is needed for the cap, by origin and hour ahead."""
        return shortfall_risk(self.costs, self.window, self.origins, self.plant.pack.rated_kwh)

    @cached_property
    def exogenous(self) -> Floats:
        """The actual exogenous inputs at each of the steps."""
        exogenous = actual_exogenous(self.window, self.plant)[self.steps]
        if self.outlook:
            prices = self.outlook.prices(exogenous[:, 1], exogenous[:, 2], self.origin_of_step)
            exogenous[:, 1], exogenous[:, 2] = prices
        return exogenous

    @cached_property
    def outlook(self) -> Outlook | None:
        """Under net metering, how each origin expects the period to end. Plans take its prices."""
        if not self.window.net_metering:
            return None
        steps = np.maximum(self.window.last_step_of(self.origins), 0)
        return expected_outlook(self.window, self.plant, steps)

    def _marginal(self, buy: Floats, sell: Floats) -> tuple[Floats, Floats]:
        return self.outlook.prices(buy, sell, np.arange(len(buy))) if self.outlook else (buy, sell)

    @cached_property
    def _tariff_ahead(self) -> tuple[Floats, Floats]:
        window = self.window
        buy = price_forecast(window, window.buy, window.buy_known, self.origins)
        return buy, price_forecast(window, window.sell, window.sell_known, self.origins)

    @cached_property
    def origins(self) -> Ints:
        """The forecast origins: a plan is made at the end of each of these hours."""
        hours = self.window.hour_of(self.steps)
        return hours[np.diff(hours, prepend=-2) > 0]

    @cached_property
    def origin_of_step(self) -> Ints:
        """For each step, the index of its origin."""
        return np.searchsorted(self.origins, self.window.hour_of(self.steps))

    @cached_property
    def forecast(self) -> Forecast:
        return self.forecaster.forecast(self.window, self.origins)

    @cached_property
    def buy_ahead(self) -> Floats:
        """The expected buying price, by origin and by hour ahead."""
        return self._marginal(*self._tariff_ahead)[0]

    @cached_property
    def sell_ahead(self) -> Floats:
        return self._marginal(*self._tariff_ahead)[1]

    @cached_property
    def expected(self) -> Floats:
        """The forecast exogenous inputs, by origin and by hour ahead."""
        window, origins = self.window, self.origins
        return stack_exogenous(
            self.plant,
            *self.forecast,
            self.buy_ahead,
            self.sell_ahead,
            typical_day(window.hourly(window.ambient_c), origins),
        )

    @cached_property
    def plan_slopes(self) -> Floats:
        """The slopes of W after each of the steps, planned on the one forecast, as MPC does."""
        return self.slopes_if(self.expected)

    @cached_property
    def ensemble_slopes(self) -> Floats:
        """The mean of the slopes that are planned on each member of the forecast ensemble."""
        expected, total, count = self.expected.copy(), np.zeros_like(self.plan_slopes), 0
        for member in ensemble(self.forecaster, self.window, self.origins):
            expected[..., 0] = _net_c_rate(self.plant, *member)
            expected[..., -1] = member.pv_kw / self.plant.pack.rated_kwh
            total, count = total + self.slopes_if(expected), count + 1
        return total / np.float32(count)

    def slopes_if(self, expected: Floats) -> Floats:
        """Plan W's slopes after each step as if `expected` were certain. W is 0 at the horizon."""
        if self.cap.is_set and self.keeps_reserve:
            hour_ends = plan_with_reserve(by_the_hour(self.costs), expected, self.risk)
        else:
            hour_ends = _plan_hours(by_the_hour(self.costs), expected)
        if self.window.per_hour == 1:
            return hour_ends[:, 0]
        within = _plan_steps(self.costs, self.by_step(expected, hours=1), hour_ends[:, 1])
        since_origin = self.steps - self.window.last_step_of(self.origins)[self.origin_of_step]
        return within[self.origin_of_step, since_origin]

    def by_step(self, expected: Floats, hours: int) -> Floats:
        """Spread hourly inputs over the steps from each origin on. Published prices stay exact."""
        window = self.window
        ahead = np.arange(hours * window.per_hour + 1)
        hour = np.maximum(ahead - 1, 0) // window.per_hour
        exogenous = expected.take(hour, axis=1)
        if self.outlook:
            exogenous[..., 1], exogenous[..., 2] = (
                x.take(hour, axis=1) for x in self._tariff_ahead
            )
        origin_steps = window.last_step_of(self.origins)
        steps = np.maximum(origin_steps[:, None] + ahead, 0)
        sides = {"buy": window.buy_known, "sell": window.sell_known}
        for name, known in sides.items():
            prices = getattr(window, name)[steps]
            published = steps <= window.last_known(known, origin_steps)[:, None]
            column = exogenous[..., Exogenous._fields.index(name)]
            np.copyto(column, prices, where=published & ~np.isnan(prices))
        if self.outlook:
            exogenous[..., 1], exogenous[..., 2] = self._marginal(
                *exogenous[..., 1:3].transpose(2, 0, 1)
            )
        return exogenous


@kernel
def _plan_hours(costs: StageCost, expected: Floats) -> Floats:
    """Return W's slopes at each origin, and an hour after it."""
    origins, hours, fields = expected.shape
    segments = len(costs.wear.half_cycle) - 1
    hour_ends = np.empty((origins, 2, segments), np.float32)
    exogenous, slopes = np.zeros((hours + 1, fields)), np.zeros((hours + 1, segments), np.float32)
    for origin in range(origins):
        copy_rows(expected[origin], exogenous[1:])
        recurse(costs, exogenous, slopes)
        copy_rows(slopes[:2], hour_ends[origin])
    return hour_ends


@kernel
def _plan_steps(costs: StageCost, exogenous: Floats, at_the_end: Floats) -> Floats:
    slopes = np.empty((len(exogenous), exogenous.shape[1], at_the_end.shape[1]), np.float32)
    for origin in range(len(exogenous)):
        copy_rows(at_the_end[origin : origin + 1], slopes[origin, -1:])
        recurse(costs, exogenous[origin], slopes[origin])
    return slopes


@kernel
def copy_rows(source: Floats, target: Floats) -> None:
    """Slice assignment would do, but takes Numba seconds to compile."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
