"""A first order from new settings, which is neither published nor stored."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

from fqi_battery.control.modes import MODES
from fqi_battery.control.planner import Planner
from fqi_battery.control.signals import UntrustedError
from fqi_battery.learning.model import load_model
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import inform, warn
from fqi_battery.service.advisor import Advisor
from fqi_battery.service.home_assistant.client import connect
from fqi_battery.service.ledger import STEP_S, Ledger
from fqi_battery.service.prices import PriceHistory
from fqi_battery.service.reasons import reason_for
from fqi_battery.service.settings import ServeSettings
from fqi_battery.service.state import StateFolder


async def try_out(settings: ServeSettings) -> None:
    """This also compiles what `serve` needs, which would cost it 250 MB for as long as it runs."""
    zone = settings.timezone
    assert settings.home_assistant
    assert zone
    planner = Planner(load_model(settings.model), settings.capacity_kwh, zone)
    try:
        async with connect(settings.home_assistant) as connection:
            prices, now = PriceHistory(settings.prices, zone), dt.datetime.now(ZoneInfo(zone))
            advisor = Advisor(settings, connection, planner, prices, zone)
            advice = await advisor.advise(await advisor.present(now), now)
        ledger = Ledger(StateFolder(settings.state), MODES, zone)
    except (UntrustedError, InputError) as error:
        warn([f"There would be no order now. {error}"])
        return
    ledger.record(advice)
    ledger.record(replace(advice, now_s=advice.now_s + 2 * STEP_S))
    decision = advice.decide(advice.present.soc)
    order = advice.order(decision, MODES, None)
    reason = reason_for(order, decision, advice.present.is_car_charging)
    inform(f"The order would now be {order.mode}. {reason}")
