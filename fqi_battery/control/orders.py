"""The bounds of an order, from a `value` model's W, with a reason and the day's plan."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.battery.cell import soc_change
from fqi_battery.control.billing import net_metering_note, stored_pv_note, stored_pv_soc
from fqi_battery.control.constraints import Floors, Flow, above_floor
from fqi_battery.control.decision import PlannedStep
from fqi_battery.control.forecasts import plan_forecaster
from fqi_battery.control.inputs import Inputs
from fqi_battery.control.peaks import NO_CAP_REASON, CapReason, cap_reason, under_cap
from fqi_battery.learning.model import Model
from fqi_battery.learning.value.homes import SlopePolicy
from fqi_battery.policies.planning.backup import backup, recurse, value_at_knots
from fqi_battery.policies.planning.greedy import best_move
from fqi_battery.policies.planning.import_cap import NO_CAP
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.peak_level import Store
from fqi_battery.policies.planning.selling_pv import Charge, Sale, best_move_by_origin
from fqi_battery.policies.planning.stage_cost import Exogenous, StageCost, exogenous_at
from fqi_battery.policies.planning.wear_prices import WearPrices
from fqi_battery.runtime.compiled import Floats, called_kernel, kernel
from fqi_battery.series.timeline import HOUR_S, Series, iso_stamps
from fqi_battery.series.window import HORIZON_HOURS, Window
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.plant import Plant

PLAN_HOURS = 24
FLOOR_MULTIPLE = 10
"""To a plan, a kWh below a floor costs this many times the dearest price and wear."""
_FLOOD = 100.0
"""A net load, as a C-rate, that no battery can take up."""


class Moment(NamedTuple):
    """The readings for one order."""

    hours: float
    """What is left of the step."""
    soc: float
    health: float
    load_kw: float
    pv_kw: float
    excluded_kw: float


class Powers(NamedTuple):
    now_kw: float
    min_kw: float
    max_kw: float


class Answer(NamedTuple):
    """Money is per kWh in the cells."""

    powers: Powers
    marginal_value: float | None = None
    wear: float | None = None
    plan: tuple[PlannedStep, ...] = ()
    cap: CapReason = NO_CAP_REASON


def seen_at(moment: Moment, plant: Plant) -> tuple[float, float]:
    """The net load that the battery may follow, and what an excluded load draws from the grid.

    The excluded load takes any surplus PV first.
    """
    net_kw = float(net_load_kw.py_func(moment.load_kw, moment.pv_kw, plant))  # type: ignore[attr-defined]
    from_pv_kw = min(max(-net_kw, 0.0), moment.excluded_kw)
    return net_kw + from_pv_kw, moment.excluded_kw - from_pv_kw


def for_the_rest(plant: Plant, hours: float, drawn_kw: float) -> Plant:
    """The plant for what is left of a step, in which an excluded load draws from the grid."""
    grid = plant.grid
    if drawn_kw:
        # An export would end in that load.
        limit_kw = max(grid.import_limit_kw - drawn_kw, 0.0)
        grid = grid._replace(import_limit_kw=limit_kw, export_from_battery=False)
    return plant._replace(step_hours=hours, grid=grid)


@dataclass(frozen=True, eq=False)
class Values:
    """W after each step of the next day: the model's for the present one, and then MPC's."""

    lookahead: Lookahead
    costs: StageCost
    exogenous: Floats
    slopes: Floats
    floors: Floats
    times: list[str]
    month_peak_kw: float | None
    sale: Sale | None
    pv_soc: float

    @classmethod
    def of(
        cls,
        model: Model,
        history: Series,
        inputs: Inputs,
        store: Store,
        soc_floors: Floors,
        wear: WearPrices,
    ) -> Self:
        policy, window, plant = model.policy, inputs.window, store.plant
        assert isinstance(policy, SlopePolicy)
        present, peak = window.stop - 1, model.conditions.scenario.tariff.peak
        forecaster, steps = plan_forecaster(model), np.array([present])
        lookahead = Lookahead(
            window, plant, model.info.years, forecaster, steps, policy.tie_break, wear
        )
        lookahead, month_peak_kw, sale, pv_soc = policy.priced(lookahead), None, None, 0.0
        if policy.keeps_cap:
            lookahead, month_peak_kw = under_cap(lookahead, history, store, peak, inputs.warnings)
        if window.net_metering:
            inputs.warnings.append(net_metering_note(lookahead))
        if plant.grid.export_only_pv:
            pv_soc = stored_pv_soc(policy, lookahead, inputs, model.conditions, store.soc)
            inputs.warnings.append(stored_pv_note(pv_soc * store.capacity_kwh))
            sale = Sale.of(lookahead)

        models_slopes = _models_slopes(policy, lookahead, inputs.coarse)
        exogenous, slopes = _plan_day(lookahead, models_slopes, soc_floors)
        costs = lookahead.costs._replace(cap=lookahead.cap.firm() if peak else lookahead.cap)
        times = iso_stamps(inputs.series.rows(present, present + len(slopes)))
        rest = times, month_peak_kw, sale, pv_soc
        return cls(lookahead, costs, exogenous, slopes, soc_floors.soc, *rest)

    def answer(self, moment: Moment) -> Answer:
        plant, (_, soc, health, *_) = self.lookahead.plant, moment
        rated_kwh, exogenous = plant.pack.rated_kwh, self.exogenous.copy()
        net_kw, drawn_kw = seen_at(moment, plant)
        exogenous[0, 0], exogenous[0, -1] = net_kw / rated_kwh, moment.pv_kw / rated_kwh
        now, slopes = Exogenous(*exogenous[0].tolist()), self.slopes[0]
        costs = self._for_the_rest(self.costs, moment.hours, drawn_kw / rated_kwh)
        move = math.nan
        if self.sale:
            free = self._for_the_rest(self.sale.costs, moment.hours, drawn_kw / rated_kwh)
            charge = Charge(soc, min(self.pv_soc, soc), health)
            move = best_move_by_origin(costs, free, now, slopes, self.sale.gains[0], charge)
        rates = _choose(costs, _unlimited(costs), now, slopes, soc, health, self.floors[0], move)

        after = soc + soc_change(rates[0], health, moment.hours, costs.unit.pack)
        steps = _roll(self.lookahead.costs, exogenous, self.slopes, self.floors, after, health)
        steps[0, 0] = rates[0]
        columns = rated_kwh * exogenous[:, 0], exogenous[:, 1:3], rated_kwh * steps[:, 0]
        rows = (np.column_stack([*columns, steps[:, 1]]).round(4) + 0.0).tolist()
        knot = min(max(int((soc - plant.pack.min_soc) // costs.spacing), 0), len(slopes) - 1)
        rise = costs.wear.half_cycle[knot + 1] - costs.wear.half_cycle[knot]
        powers = Powers(*(rated_kwh * rate for rate in rates))
        metered_kw = net_kw + drawn_kw
        return Answer(
            powers,
            float(slopes[knot]) / costs.health,
            float(now.temp_factor * rise / (costs.spacing * health)),
            tuple(PlannedStep(time, *row) for time, row in zip(self.times, rows, strict=True)),
            cap_reason(self.lookahead, metered_kw, powers.now_kw, soc, health, self.month_peak_kw),
        )

    def _for_the_rest(self, costs: StageCost, hours: float, drawn: float) -> StageCost:
        cap = self.costs.cap._replace(c_rate=max(self.costs.cap.c_rate - drawn, 0.0))
        return costs._replace(unit=for_the_rest(costs.unit, hours, drawn), cap=cap)


def _unlimited(costs: StageCost) -> StageCost:
    """The inverter holds its limits and the cap itself; in a bound they would force the answer."""
    grid = costs.unit.grid._replace(import_limit_kw=math.inf)
    if grid.export_limit_kw > 0:
        grid = grid._replace(export_limit_kw=math.inf)
    pack = costs.unit.pack
    pack = pack._replace(inverter=pack.inverter._replace(ac_limit_kw=math.inf))
    return costs._replace(unit=costs.unit._replace(grid=grid, pack=pack), cap=NO_CAP)


@kernel
def _choose(
    costs: StageCost,
    unlimited: StageCost,
    now: Exogenous,
    slopes: Floats,
    soc: float,
    health: float,
    floor: float,
    move: float,
) -> tuple[float, float, float]:
    """The best move, unless given, and the bounds within which following the net load is best.

    The bounds are the best moves in a great surplus and under a great load.
    """
    values = np.empty(len(slopes) + 1)
    value_at_knots(costs, now, slopes, values)
    move = _best_above(costs, now, values, soc, health, floor, move)
    surplus = Exogenous(-_FLOOD, now.buy, now.sell, now.temp_factor, _FLOOD)
    lowest = _best_above(unlimited, surplus, values, soc, health, floor, math.nan)
    load = Exogenous(_FLOOD, now.buy, now.sell, now.temp_factor, now.pv)
    highest = _best_above(unlimited, load, values, soc, health, floor, math.nan)
    lowest = move if move > now.net else min(lowest, move)
    return move, lowest, move if move < now.net else max(highest, move)


@called_kernel
def _best_above(
    costs: StageCost,
    now: Exogenous,
    values: Floats,
    soc: float,
    health: float,
    floor: float,
    move: float,
) -> float:
    move = best_move(costs, now, values, soc, health) if math.isnan(move) else move
    return above_floor(move, soc, floor, Flow(now.net, now.pv, now.sell, health), costs.unit)


def _models_slopes(policy: SlopePolicy, lookahead: Lookahead, coarse: Window | None) -> Floats:
    """W after the present step. Within one of the model's steps, it is backed up from its end."""
    if coarse is None:
        return policy.slopes(lookahead)[0]
    window, plant = lookahead.window, lookahead.plant._replace(step_hours=coarse.step_s / HOUR_S)
    at_its_end = replace(lookahead, window=coarse, plant=plant, steps=np.array([coarse.stop - 1]))
    end = policy.slopes(at_its_end)[0]
    left_s = coarse.step_s - int(window.local_s[window.stop - 1]) % coarse.step_s
    slopes = np.zeros((left_s // window.step_s, len(end)), np.float32)
    slopes[-1] = end
    _recurse_adding(lookahead.costs, _ahead(lookahead)[: len(slopes)], slopes)
    return slopes[0]


def _ahead(lookahead: Lookahead) -> Floats:
    """`Exogenous`s for the present step, and as expected for those after it."""
    present = int(lookahead.steps[0] - lookahead.window.last_step_of(lookahead.origins)[0])
    exogenous = lookahead.by_step(lookahead.expected, HORIZON_HOURS)[0, present:]
    exogenous[0] = lookahead.exogenous[0]
    return exogenous


def _plan_day(lookahead: Lookahead, models_slopes: Floats, floors: Floors) -> tuple[Floats, Floats]:
    """`Exogenous`s and W's slopes by step. The model's W gains what the floors add to MPC's."""
    window, costs, exogenous = lookahead.window, lookahead.costs, _ahead(lookahead)
    slopes = np.zeros((len(exogenous), len(models_slopes)), np.float32)
    recurse(costs, exogenous, slopes)
    if floors.soc.any():
        free = slopes[0].copy()
        # A target is rounded up to a knot, so that none of it is left for the last moment.
        levels = floors.soc + floors.is_target * 0.99 * costs.spacing + 1e-9
        tops = costs.unit.pack.min_soc + costs.spacing * np.arange(1, slopes.shape[1] + 1)
        dearest = np.abs(exogenous[:, 1]).max() + costs.wear.half_cycle[-1]
        slopes = np.float32(FLOOR_MULTIPLE * dearest) * (tops <= levels[: len(slopes), None])
        _recurse_adding(costs, exogenous, slopes)
        models_slopes = models_slopes + np.maximum(slopes[0] - free, 0)
    slopes[0], day = models_slopes, PLAN_HOURS * window.per_hour
    return exogenous[:day], slopes[:day]


@kernel
def _recurse_adding(costs: StageCost, exogenous: Floats, slopes: Floats) -> None:
    """Like `recurse`, but each row's W is added to what the row holds."""
    scratch, before = np.empty((3, slopes.shape[1] + 1)), np.empty(slopes.shape[1], np.float32)
    for step in range(len(exogenous) - 1, 0, -1):
        backup(costs, exogenous_at(exogenous, step), slopes[step], before, scratch)
        for span in range(len(before)):
            slopes[step - 1, span] += before[span]


@kernel
def _roll(
    costs: StageCost, exogenous: Floats, slopes: Floats, floors: Floats, soc: float, health: float
) -> Floats:
    """The C-rate, and the SoC after it, in each step. `soc` is that after the first."""
    steps, values = np.empty((len(exogenous), 2)), np.empty(slopes.shape[1] + 1)
    steps[0, 1] = soc
    for step in range(1, len(exogenous)):
        now = exogenous_at(exogenous, step)
        value_at_knots(costs, now, slopes[step], values)
        move = _best_above(costs, now, values, soc, health, floors[step], math.nan)
        soc += soc_change(move, health, costs.unit.step_hours, costs.unit.pack)
        steps[step, 0], steps[step, 1] = move, soc
    return steps
