"""The whole bill: each step's energy, and what is charged or netted over days and months.

Each step books the growth of the bill to date. So the steps add up to the right bill wherever a
run ends, and none depends on a later one. A part of a month pays that share of its peak charge.
"""

from typing import NamedTuple, Self

import numpy as np

from fqi_battery.runtime.compiled import Floats, Record, Records, inner_kernel, kernel
from fqi_battery.series.billing_calendar import billing_dates
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.simulation.peak_charge import PeakRates, peak_charge, peak_measure_kw
from fqi_battery.sites.site import Site

MOST_DAYS = 32
HALF_A_DAY = 1 / 62
"""In months."""
_PEAK = ("interval_kw", "peak_kw", "month_share", "peak_booked")
_NETTING = ("imported_kwh", "exported_kwh", "credit", "months", "credit_booked")
LEDGER = np.dtype(
    [(name, "f8") for name in (*_PEAK, *_NETTING)]
    + [("days", "i8"), ("daily_peaks_kw", "f8", (MOST_DAYS,))]
)
"""What the bill remembers of the present month, and of the present period of net metering.

`credit` is what the period's exports would earn at `buy`, less what they earned at `sell`."""

ENTRY = np.dtype([(name, "f8") for name in ("net_metering", "standing", "peak", "peak_kw")])
"""What a step adds to its `cash`, with costs negative, and the month's peak so far."""


class Terms(NamedTuple):
    """A site's tariff and calendar, in the form that kernels take."""

    dates: Records
    """One for each row of the site's series."""
    step_hours: float
    standing_per_day: float
    netted_months: int
    """The length of a period of net metering; 0 if there is none."""
    interval_share: float
    """A step's share of the interval over which a peak is measured. A longer step counts as one."""
    rates: PeakRates

    @classmethod
    def of(cls, site: Site) -> Self:
        tariff, step_s = site.conditions.scenario.tariff, site.series.step_s
        interval_s = 60 * tariff.peak.interval_minutes if tariff.peak else HOUR_S
        return cls(
            dates=billing_dates(site.series.local_s, step_s, interval_s),
            step_hours=site.plant.step_hours,
            standing_per_day=tariff.standing_per_day,
            netted_months={None: 0, "month": 1, "year": 12}[tariff.net_metering],
            interval_share=min(step_s / interval_s, 1.0),
            rates=PeakRates.of(tariff.peak),
        )


def complete(site: Site, outcomes: Records) -> Records:
    """Add the entries to the `cash` of a run that has just been played, and return it."""
    if not site.conditions.scenario.tariff.is_per_step:
        added = entries(site, outcomes)
        outcomes["cash"] += added["net_metering"] + added["standing"] + added["peak"]
    return outcomes


class Charges(NamedTuple):
    """The parts of a run's `cash` that are not for energy. Both are negative."""

    standing_charge: float = 0.0
    peak_charge: float = 0.0
    highest_peak_kw: float = 0.0
    """The highest peak that any month is billed for."""


def charges(site: Site, outcomes: Records) -> Charges:
    tariff = site.conditions.scenario.tariff
    if not (tariff.standing_per_day or tariff.peak):
        return Charges()
    added, dates = entries(site, outcomes), Terms.of(site).dates
    ends_month = np.append(dates["begins_month"][site.rows()[1 : len(outcomes)]], True)
    totals = added["standing"].sum(), added["peak"].sum(), added["peak_kw"][ends_month].max()
    return Charges(*map(float, totals))


def entries(site: Site, outcomes: Records) -> Records:
    """Return an `ENTRY` for each step of a run. Unserved load is billed as if it were bought."""
    added = np.zeros(len(outcomes), ENTRY)
    metered_kw = outcomes["grid_kw"] + outcomes["unserved_kw"]
    _book_all(Terms.of(site), np.zeros(1, LEDGER), site.inputs, metered_kw, added)
    return added


@kernel
def _book_all(
    terms: Terms, ledger: Records, inputs: Records, metered_kw: Floats, added: Records
) -> None:
    for step in range(len(added)):
        row = step % len(terms.dates)
        book(terms, ledger[0], terms.dates[row], inputs[row], metered_kw[step], added[step])


@inner_kernel
def book(
    terms: Terms, ledger: Record, date: Record, now: Record, metered_kw: float, entry: Record
) -> None:
    """Enter one step in the ledger, and fill its `entry`. `metered_kw` is positive for import."""
    entry.standing = -terms.standing_per_day * date.day_share
    entry.peak = _book_peak(terms, ledger, date, max(metered_kw, 0.0))
    entry.peak_kw, entry.net_metering = ledger.peak_kw, 0.0
    if terms.netted_months:
        entry.net_metering = _book_netting(terms, ledger, date, now, metered_kw * terms.step_hours)


@inner_kernel
def _book_peak(terms: Terms, ledger: Record, date: Record, import_kw: float) -> float:
    peaks_kw = ledger.daily_peaks_kw
    if date.begins_month:
        ledger.days, ledger.month_share, ledger.peak_booked = 0, 0.0, 0.0
    is_new_day = date.begins_day or ledger.days == 0
    if is_new_day:
        ledger.days = min(ledger.days + 1, MOST_DAYS)
    if date.begins_interval:
        ledger.interval_kw = 0.0
    ledger.interval_kw += import_kw * terms.interval_share
    if is_new_day or ledger.interval_kw > peaks_kw[ledger.days - 1]:
        peaks_kw[ledger.days - 1] = ledger.interval_kw
        ledger.peak_kw = peak_measure_kw(peaks_kw[: ledger.days], terms.rates.highest)
    ledger.month_share += date.month_share
    before = ledger.peak_booked
    ledger.peak_booked = ledger.month_share * peak_charge(ledger.peak_kw, terms.rates)
    return before - ledger.peak_booked


@inner_kernel
def _book_netting(terms: Terms, ledger: Record, date: Record, now: Record, kwh: float) -> float:
    if begins_period(terms.netted_months, ledger.months, date):
        ledger.imported_kwh, ledger.exported_kwh, ledger.months = 0.0, 0.0, 0.0
        ledger.credit, ledger.credit_booked = 0.0, 0.0
    ledger.months += date.month_share
    ledger.imported_kwh += max(kwh, 0.0)
    ledger.exported_kwh += max(-kwh, 0.0)
    ledger.credit += max(-kwh, 0.0) * (now.buy - now.sell)
    before = ledger.credit_booked
    ledger.credit_booked = ledger.credit * netted_share(ledger.imported_kwh, ledger.exported_kwh)
    return ledger.credit_booked - before


@inner_kernel
def begins_period(netted_months: int, months_so_far: float, date: Record) -> bool:
    """A month is the calendar's. A year runs from the first day, as a contract's does."""
    if netted_months == 1:
        return date.begins_month
    return date.begins_day and months_so_far > netted_months - HALF_A_DAY


@kernel
def netted_share(imported_kwh: float, exported_kwh: float) -> float:
    """Return the share of a period's exports that earns `buy`. The rest earns `sell`."""
    return imported_kwh / exported_kwh if exported_kwh > imported_kwh else 1.0
