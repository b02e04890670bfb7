"""Why an order is given, in a sentence or two. They change seldom, as Home Assistant logs each."""

from fqi_battery.control.decision import Decision
from fqi_battery.control.modes import InverterOrder


def reason_for(order: InverterOrder, decision: Decision, is_car_charging: bool) -> str:
    assert decision.reason
    reason, bounds = decision.reason, decision.order
    buy, sell = (f"{price:z.2f} {reason.currency}" for price in (reason.buy, reason.sell))
    if order.mode == "hold" and is_car_charging:
        return "A car is charging, so the battery keeps its energy for the home."
    if reason.text and order.mode in ("hold", "charge"):
        return reason.text
    if order.power_kw and bounds.mode == "follow" and not reason.text:
        doing = "Storing solar power" if order.mode == "charge" else "Supplying the home"
        return f"{doing} at a lower power than in self-use pays more, after wear."
    text = {
        "hold": f"A kWh from the grid costs {buy} now, so the stored energy is worth more later.",
        "charge": f"A kWh costs {buy} now, and is worth more later, even after losses and wear.",
        "no_charge": f"Solar power sells for {sell} now, and storing it now would earn less.",
        "export": f"A kWh sells for {sell} now, which is more than it would be worth later.",
        "self_use": "Of the inverter's modes, self-use comes closest to the plan."
        if bounds.mode != "follow"
        else "It pays to store spare solar power and to supply the home.",
    }[order.mode]
    if order.mode == "self_use" and (decision.battery.soc or 0.0) <= bounds.min_soc + 0.01:
        text = "The battery is empty, and waits for spare solar power or a lower price."
    return f"{text} {reason.text or ''}".strip()
