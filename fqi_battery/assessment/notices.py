"""What an owner should check before trusting the answer: the energy, the clock and the prices."""

from collections.abc import Iterator

import numpy as np

from fqi_battery.assessment.costs import Costs
from fqi_battery.assessment.home import AssessedHome
from fqi_battery.assessment.scenario import rewards_timing
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import HOUR_S, YEAR_S, step_in_words

HIGHEST_PRICE_IN_EUROS = 1.0
"""A usual price above this is in another currency than the default costs, or in cents."""


def about(home: AssessedHome) -> Iterator[str]:
    load, pv = (energy(home, home.series[column]) for column in ("load_kw", "pv_kw"))
    step = step_in_words(home.series.step_s)
    if home.metering == "no PV":
        yield f"The home uses {load}, in steps of {step}, and has no PV now."
    elif home.metering == "load and PV":
        yield f"The home uses {load} and its PV makes {pv}, in steps of {step}."
    else:
        yield (
            f"The home imports {load} and exports {pv}, in steps of {step}. PV that is used at "
            "once is in neither, which does not change what a battery saves."
        )
        yield _about_netting(home)
    offset_s, zone = home.series.offset_s, home.scenario.time.timezone
    if zone:
        yield f"Times are those of {zone}."
    elif offset_s is not None and not offset_s.any():
        yield "Times are in UTC, as in the file; --timezone gives local times."


def energy(home: AssessedHome, power_kw: Floats) -> str:
    """A part of a year does not tell a year's energy."""
    yearly_kwh = power_kw.mean() * YEAR_S / HOUR_S
    if home.missing_months:
        return f"{yearly_kwh * (1 - home.missing_share):,.0f} kWh in {home.days} days"
    return f"{yearly_kwh:,.0f} kWh a year"


def _about_netting(home: AssessedHome) -> str:
    both_kw = np.minimum(home.series["load_kw"], home.series["pv_kw"])
    if not both_kw.any():
        return (
            "Each step has only a net figure, which hides import and export that take turns within "
            "it. A battery would catch some of that too, so the saving errs on the low side."
        )
    return (
        f"Within the same steps the home both imports and exports {energy(home, both_kw)}. That "
        "cancels out here, with or without a battery. A real battery would catch some of it, so "
        "the saving errs on the low side."
    )


def price_warnings(home: AssessedHome, costs: Costs) -> Iterator[str]:
    scenario, has_pv = home.scenario, home.series["pv_kw"].any()
    buy, sell = (float(np.median(home.conditions.values(x, home.series))) for x in ("buy", "sell"))
    if costs.is_default and buy > HIGHEST_PRICE_IN_EUROS and not home.conditions.notes:
        yield (
            f"A kWh costs {buy:.4g}, so your prices seem not to be in {scenario.tariff.currency}, "
            "as the battery's default cost is. Give --currency and --cost-per-kwh."
        )
    if rewards_timing(scenario):
        return
    if not has_pv:
        yield (
            "With no PV and one price at all hours, a battery has nothing to gain. Try PV with "
            "--planned-pv, or a tariff that changes with the hour with --scenario."
        )
    elif isinstance(scenario.tariff.sell, float) and sell >= buy:
        yield (
            f"An exported kWh earns {sell:g} and a bought one costs {buy:g}, so storing PV gains "
            "nothing. Check that the two prices are not swapped."
        )
