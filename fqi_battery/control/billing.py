"""What a decision must assume under net metering, or where only stored PV may be sold."""

from dataclasses import replace

import numpy as np

from fqi_battery.control.inputs import Inputs
from fqi_battery.learning.value.homes import SlopePolicy
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.selling_pv import act
from fqi_battery.series.timeline import DAY_S
from fqi_battery.simulation.episode import start
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.site import Site

REPLAYED_DAYS = 3


def stored_pv_soc(
    policy: SlopePolicy, lookahead: Lookahead, inputs: Inputs, conditions: Conditions, soc: float
) -> float:
    """Replay the policy on the last days. In doubt, charge counts as bought and is not sold."""
    present, plant = int(lookahead.steps[0]), lookahead.plant
    first = max(present - REPLAYED_DAYS * DAY_S // inputs.window.step_s, 0)
    if first == present:
        return 0.0
    past = replace(lookahead, steps=np.arange(first, present))
    episode = start(Site(inputs.series.rows(first, present), conditions, plant, present - first))
    act(episode, past, policy.slopes(past), np.arange(present - first))
    replayed = episode.battery[0]
    return float(max(replayed["pv_soc"] - max(replayed["soc"] - soc, 0.0), 0.0))


def stored_pv_note(pv_kwh: float) -> str:
    return (
        f"{pv_kwh:.2f} kWh of the charge is taken to be stored PV, which may be sold. That assumes "
        f"that the battery followed this model for the last {REPLAYED_DAYS} days."
    )


def net_metering_note(lookahead: Lookahead) -> str:
    window, (_, buy, sell, *_) = lookahead.window, lookahead.exogenous[0]
    assert lookahead.outlook is not None
    steps = window.stop + (0 if window.earlier_net_kw is None else len(window.earlier_net_kw))
    return (
        f"Going by {steps * window.step_s / DAY_S:.0f} days of history, the {window.net_metering} "
        f"ends in surplus with a chance of {lookahead.outlook.surplus_chance[0]:.0%}. Under net "
        f"metering, a kWh is then taken to cost {buy:.3g} now, and to earn {sell:.3g}."
    )
