"""`value` for a home or a building: the regressor's inputs, its targets, and the policy."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.forecasting.weather import WeatherForecaster
from fqi_battery.learning.checkpoints import Fit
from fqi_battery.learning.value.features import (
    cap_features,
    home_features,
    matrix,
    plan_features,
    price_features,
    price_level,
)
from fqi_battery.learning.value.learner import Inputs
from fqi_battery.learning.value.regressor import SLOPES, SlopeTrees
from fqi_battery.learning.value.weather import weather_features
from fqi_battery.policies.planning.across_laws import priced_across
from fqi_battery.policies.planning.acting import Played, play_on_slopes
from fqi_battery.policies.planning.backup import lambda_returns, recurse, value_of_stored
from fqi_battery.policies.planning.bounds import bounded, slope_bounds
from fqi_battery.policies.planning.import_cap import NO_CAP
from fqi_battery.policies.planning.lookahead import TIE_BREAK, Lookahead
from fqi_battery.policies.planning.selling_pv import act
from fqi_battery.policies.planning.stage_cost import StageCost
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.series.window import AHEAD_HOURS, Window
from fqi_battery.simulation.episode import Episode, start
from fqi_battery.simulation.observation import varying_prices
from fqi_battery.sites.plant import build_plant
from fqi_battery.sites.site import Site

LAMBDA_PER_HOUR = 0.7
"""The weight of what really came next, against the fit. More makes the targets noisier."""
ABOVE_PRICES = 1.25
"""Under a cap, slopes may reach this multiple of their usual bound, to charge at any price."""


class FeatureSet(NamedTuple):
    """The groups of features that a model has besides the home's own."""

    prices: tuple[str, ...]
    plan: bool
    """Published prices change from day to day, and one plan on them is then the base for W."""
    weather: bool = False
    cap: bool = False
    """Under a peak charge, W is learned for any cap on imports, with a plan as its base."""

    @classmethod
    def of(cls, scenario: Scenario, weather: bool = False) -> Self:
        if scenario.tariff.net_metering:
            return cls(("buy", "sell"), True, weather)
        sources = scenario.tariff.buy, scenario.tariff.sell
        published = (isinstance(one, PriceSource) and one.known != "real-time" for one in sources)
        return cls(varying_prices(scenario), any(published), weather)

    def for_tariff(self, scenario: Scenario) -> Self:
        return self._replace(plan=True, cap=True) if scenario.tariff.peak else self

    def names(self) -> tuple[str, ...]:
        """The names of the columns of x, as found on a blank window."""
        hours = np.arange(AHEAD_HOURS + 1)
        blank = np.zeros(len(hours))
        window = Window(
            HOUR_S, HOUR_S * hours, blank, blank, blank, blank, blank, "always", "always"
        )
        plant = build_plant(Scenario(), 1.0, HOUR_S)
        lookahead = Lookahead(window, plant, 1.0, TypicalDay(), hours[:1])
        return tuple(self.columns(lookahead, np.zeros((1, SLOPES))))

    def columns(self, lookahead: Lookahead, plan: Floats) -> dict[str, Floats]:
        columns = home_features(lookahead, weather_features if self.weather else None)
        money: dict[str, Floats] = {}
        for side in self.prices:
            money |= price_features(lookahead, side)
        if self.cap:
            mean, spread = price_level(lookahead)
            money |= plan_features(plan - mean[:, None])
            money["buy_over_mean"] = lookahead.exogenous[:, 1] - mean
            return columns | {k: v / spread for k, v in money.items()} | cap_features(lookahead)
        if self.plan:
            level = lookahead.sell_ahead[:, :24].mean(axis=1)[lookahead.origin_of_step, None]
            money |= plan_features(plan - level)
        return columns | money

    def inputs(self, lookahead: Lookahead) -> Inputs:
        if self.weather and not isinstance(lookahead.forecaster, OwnColumns):
            lookahead = replace(lookahead, forecaster=WeatherForecaster())
        elif not isinstance(lookahead.forecaster, TypicalDay | OwnColumns):
            # A fitted forecaster would take many times longer than all the rest of training.
            lookahead = replace(lookahead, forecaster=TypicalDay())
        lookahead = replace(
            lookahead, cap=lookahead.cap if self.cap else NO_CAP, keeps_reserve=False
        )
        unit = np.ones((len(lookahead.steps), 1), np.float32)
        base = _coarse_plan(lookahead) if self.plan else 0 * unit
        low, high = slope_bounds(lookahead)
        if self.cap:
            unit = price_level(lookahead)[1][:, None].astype(np.float32)
            high = np.maximum(ABOVE_PRICES * high, base)
        return Inputs(matrix(self.columns(lookahead, base)), base, unit, low, high)

    def reserve(self, lookahead: Lookahead) -> Floats | float:
        """What the reserve adds to MPC's slopes, with the cap too if the model has not learned it.

        A shortfall is too rare, and too costly, for the trees to learn its price.
        """
        if not lookahead.cap.is_set or not lookahead.risk.any():
            return 0.0
        known = replace(lookahead, cap=lookahead.cap if self.cap else NO_CAP, keeps_reserve=False)
        added = bounded(lookahead.plan_slopes, lookahead) - bounded(known.plan_slopes, known)
        return np.maximum(added, 0)


def _coarse_plan(lookahead: Lookahead) -> Floats:
    """MPC's plan on every second knot. It costs a third as much, and is smoother in the SoC."""
    coarse = replace(lookahead, wear=lookahead.costs.wear.on_every_second_knot())
    doubled = np.pad(np.repeat(coarse.plan_slopes, 2, axis=1), ((0, 0), (1, 1)), "edge")
    return (doubled[:, :-2] + 2 * doubled[:, 1:-1] + doubled[:, 2:]) / 4


class HomeWindow(NamedTuple):
    inputs: Inputs
    weights: Floats
    costs: StageCost
    exogenous: Floats

    def targets(self, slopes: Floats | None) -> Floats:
        if slopes is None:
            targets = np.zeros((len(self.exogenous), SLOPES), np.float32)
            recurse(self.costs, self.exogenous, targets)
        else:
            trace_decay = LAMBDA_PER_HOUR**self.costs.unit.step_hours
            targets = lambda_returns(self.costs, self.exogenous, slopes, trace_decay)
        return np.minimum(targets, self.inputs.high) if self.costs.cap.is_set else targets


class SlopePolicy:
    """Acts greedily on the slopes that a model gives for each step."""

    model: Fit
    forecaster: Forecaster
    tie_break: ClassVar[float] = TIE_BREAK
    keeps_cap: ClassVar[bool] = False
    """Whether it plans for an import limit and a peak charge, which older formats do not."""
    value_label: ClassVar[str] = "Value of the stored energy ({currency})"

    def slopes(self, lookahead: Lookahead) -> Floats:
        raise NotImplementedError

    def priced(self, lookahead: Lookahead) -> Lookahead:
        """The lookahead with the prices of wear that the model was trained for."""
        return lookahead

    def files(self) -> list[bytes]:
        return self.model.files()

    def play(self, site: Site, episode: Episode) -> None:
        lookahead, rows = Lookahead.over(site, self.forecaster, self.tie_break)
        lookahead = self.priced(lookahead)
        act(episode, lookahead, self.slopes(lookahead), rows)

    def values(self, site: Site, outcomes: Records) -> Floats:
        """W at the SoC after each step, less W at the lowest SoC."""
        lookahead, rows = Lookahead.over(site, self.forecaster, self.tie_break)
        lookahead = self.priced(lookahead)
        value = value_of_stored(lookahead.costs, self.slopes(lookahead), rows, outcomes["soc"])
        return site.plant.pack.rated_kwh * value


@dataclass(frozen=True, eq=False)
class ValuePolicy(SlopePolicy):
    model: SlopeTrees
    features: FeatureSet
    forecaster: Forecaster
    keeps_cap: ClassVar[bool] = True
    other_laws: tuple[str, ...] = ()

    def priced(self, lookahead: Lookahead) -> Lookahead:
        return priced_across(lookahead, self.other_laws)

    def slopes(self, lookahead: Lookahead) -> Floats:
        inputs = self.features.inputs(lookahead)
        return inputs.slopes(self.model.predict(inputs.x)) + self.features.reserve(lookahead)

    def play(self, site: Site, episode: Episode) -> None:
        self._played(site, episode)

    def _played(self, site: Site, episode: Episode) -> Played:
        lookahead, rows = Lookahead.over(site, self.forecaster)
        return play_on_slopes(site, episode, self.priced(lookahead), rows, self.slopes)

    def values(self, site: Site, outcomes: Records) -> Floats:
        """W depends on the caps that were chosen, so the run is played again."""
        costs, slopes, rows = self._played(site, start(site))
        return site.plant.pack.rated_kwh * value_of_stored(costs, slopes, rows, outcomes["soc"])
