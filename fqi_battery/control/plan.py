"""A step's plan, from which orders follow quickly while the readings change."""

import math
from dataclasses import dataclass, replace

from fqi_battery.control.constraints import Floors
from fqi_battery.control.decision import BatteryUsed, Decision, Order, Reason, describe
from fqi_battery.control.inputs import Inputs
from fqi_battery.control.orders import Moment, Values, seen_at
from fqi_battery.control.requests import Requests
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.simulation.meter import export_room_kw
from fqi_battery.sites.plant import Plant

SHORTEST_REST_S = 60
"""An order that is asked for at the very end of a step is taken to last this long."""
MISSED_SOC = 0.01


@dataclass(frozen=True, eq=False)
class Plan:
    source: Values | Requests
    inputs: Inputs
    plant: Plant
    floors: Floors
    battery: BatteryUsed
    time: str
    valid_until: str
    currency: str
    is_market: bool

    def decide(
        self, now_s: float, soc: float, load_kw: float, pv_kw: float, excluded_kw: float = 0.0
    ) -> Decision:
        """The order for the rest of the step. `load_kw` leaves out what is excluded."""
        window, plant, warnings = self.inputs.window, self.plant, tuple(self.inputs.warnings)
        rest_s = min(max(self.floors.end_s - now_s, SHORTEST_REST_S), window.step_s)
        moment = Moment(rest_s / HOUR_S, soc, self.battery.health, load_kw, pv_kw, excluded_kw)
        answer, floor = self.source.answer(moment), float(self.floors.soc[0])
        (now_kw, min_kw, max_kw), cap = answer.powers, answer.cap
        net_kw, drawn_kw = seen_at(moment, plant)
        most_kw = min(plant.pack.inverter.ac_limit_kw - pv_kw, net_kw if drawn_kw else math.inf)
        max_kw = max(min(max_kw, max(most_kw, 0.0)), now_kw)
        if self.is_market:
            min_kw = max_kw = now_kw
        if soc < floor - MISSED_SOC and not plant.grid.charge_from_grid:
            warnings += ("The scenario forbids charging from the grid, so only PV can fill it.",)

        buy, sell = float(window.buy[window.stop - 1]), float(window.sell[window.stop - 1])
        order = order_of(min_kw, max_kw, plant, sell, floor, self.valid_until)
        prices = [_money(one) for one in (answer.marginal_value, buy, sell, answer.wear)]
        text = " ".join(filter(None, (cap.text, self.floors.text))) or None
        return Decision(
            format_version=1,
            time=self.time,
            fallback=False,
            warnings=warnings,
            battery_kw=_kw(now_kw),
            order=order if cap.cap_kw is None else replace(order, import_limit_kw=_kw(cap.cap_kw)),
            reason=Reason(*prices, self.currency, cap.month_peak_kw, cap.reserve_kwh, text),  # type: ignore[arg-type, call-arg]
            battery=replace(self.battery, soc=soc),
            plan=answer.plan,
        )


def order_of(
    min_kw: float, max_kw: float, plant: Plant, sell: float, floor: float, until: str | None
) -> Order:
    min_kw, max_kw = _kw(min_kw), _kw(max_kw)
    import_kw, export_kw = plant.grid.import_limit_kw, export_room_kw(sell, plant.grid)
    return Order(
        *describe(min_kw, max_kw),
        min_kw=min_kw,
        max_kw=max_kw,
        min_soc=max(plant.pack.min_soc, round(min(floor, plant.pack.max_soc), 4)),
        max_soc=plant.pack.max_soc,
        import_limit_kw=import_kw if math.isfinite(import_kw) else None,
        export_limit_kw=export_kw if math.isfinite(export_kw) else None,
        valid_until=until,
    )


def _kw(power_kw: float) -> float:
    """To the milliwatt, and never −0."""
    return round(float(power_kw), 6) + 0.0


def _money(per_kwh: float | None) -> float | None:
    return None if per_kwh is None else round(per_kwh, 5)
