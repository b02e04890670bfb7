"""What one more kWh costs or earns under net metering, which depends on how the period ends.

If it ends in net import, the price is `buy` both ways. If it ends in surplus, a further import
only uses up surplus, and so costs `buy` less the mean credit on an exported kWh.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from fqi_battery.runtime.compiled import Floats, Ints, Records, kernel
from fqi_battery.series.billing_calendar import billing_dates
from fqi_battery.series.timeline import DAY_S, YEAR_S
from fqi_battery.series.window import Window
from fqi_battery.simulation.bill import Terms, begins_period
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site

RECENT_DAYS = 14
DOUBT = {"month": 0.25, "year": 0.6}
"""The spread of the balance still to come, as a share of the energy that will pass the meter.

For a year it is wide, as the days seen say little about the other seasons."""
_TINY = 1e-9


class Outlook(NamedTuple):
    """How a period is expected to end. Each field has a row for each decision."""

    surplus_chance: Floats
    netted_share: Floats
    """The share of the exports that imports cancel."""
    credit: Floats
    """The mean of `buy` less `sell` over the exported energy."""

    @classmethod
    def of(cls, totals: Floats, doubt_kwh: Floats | float) -> Self:
        """`totals` has the period's imports, exports and credit in its rows."""
        imported, exported, credit = totals
        chance = ndtr((exported - imported) / (doubt_kwh + _TINY))
        exported = np.maximum(exported, _TINY)
        return cls(chance, np.minimum(imported / exported, 1.0), credit / exported)

    def prices(self, buy: Floats, sell: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """Return the marginal prices. `rows` picks the outlook for each row of the given ones."""
        shape = (-1,) + (1,) * (buy.ndim - 1)
        chance, netted, credit = (field[rows].reshape(shape) for field in self)
        buying = buy - chance * credit
        selling = buy + chance * (sell + netted * (buy - sell - credit) - buy)
        # Otherwise a plan would buy and sell at one price, just to get more of its exports netted.
        return buying, np.minimum(selling, buying)


def expected_outlook(window: Window, plant: Plant, steps: Ints) -> Outlook:
    """Judge the period by what the home has metered up to each step, leaving the battery out.

    The rest of a month goes on as the last two weeks did. A year goes by all that is known of the
    last twelve months.
    """
    flows = _flows(plant, window.load_kw - window.pv_kw, window.buy - window.sell)
    sums = np.pad(np.cumsum(np.nan_to_num(flows), axis=1), ((0, 0), (1, 0)))
    ends, per_day = steps + 1, DAY_S // window.step_s
    if window.net_metering == "year":
        length = YEAR_S // window.step_s
        seen = np.minimum(ends, length)
        known = sums[:, ends] - sums[:, ends - seen]
        if window.earlier_net_kw is not None:
            earlier = _flows(plant, window.earlier_net_kw, 0.0).sum(axis=1)[:, None]
            spread = np.nanmean((window.buy - window.sell)[: ends[0]])
            credit = np.where(known[1] > 0, known[2] / np.maximum(known[1], _TINY), spread)
            known = known + earlier + np.outer([0, 0, 1], earlier[1] * credit)
            seen = seen + len(window.earlier_net_kw)
        rate, unseen, sampled = known / seen, np.maximum(length - seen, 0), seen
    else:
        dates = billing_dates(window.local_s, window.step_s)
        firsts = np.maximum.accumulate(dates["begins_month"] * np.arange(len(dates)))[steps]
        known, sampled = sums[:, ends] - sums[:, firsts], np.minimum(ends, RECENT_DAYS * per_day)
        rate = (sums[:, ends] - sums[:, ends - sampled]) / sampled
        unseen = np.maximum(1 / dates["month_share"][steps] - (ends - firsts), 0)
    # A few hours of readings say next to nothing, as they may all be of one night.
    doubt = DOUBT[str(window.net_metering)] * (1 + per_day / sampled)
    return Outlook.of(known + unseen * rate, doubt * unseen * (rate[0] + rate[1]))


def true_prices(site: Site) -> tuple[Floats, Floats]:
    """Return each step's marginal prices, given how its period ends if the battery rests."""
    terms, inputs = Terms.of(site), site.inputs[site.rows()]
    periods = _periods(terms.netted_months, terms.dates, site.steps)
    net_kw, spread = inputs["load_kw"] - inputs["pv_kw"], inputs["buy"] - inputs["sell"]
    flows = _flows(site.plant, net_kw, spread)
    totals = np.array([np.bincount(periods, flow) for flow in flows], float)
    return Outlook.of(totals, 0.0).prices(inputs["buy"], inputs["sell"], periods)


def _flows(plant: Plant, net_kw: Floats, spread: Floats | float) -> Floats:
    """Return each step's import, its export, and the credit on that export."""
    net_kwh = np.maximum(net_kw + plant.standby_kw, -plant.grid.export_limit_kw) * plant.step_hours
    exported = np.maximum(-net_kwh, 0.0)
    return np.array([np.maximum(net_kwh, 0.0), exported, exported * spread])


@kernel
def _periods(netted_months: int, dates: Records, steps: int) -> Ints:
    periods, period, months = np.empty(steps, np.int64), 0, 0.0
    for step in range(steps):
        date = dates[step % len(dates)]
        if begins_period(netted_months, months, date):
            period, months = period + 1, 0.0
        periods[step], months = period, months + date.month_share
    return periods
