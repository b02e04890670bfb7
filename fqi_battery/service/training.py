"""Training a model for one home. Synthetic days stand in for the seasons that it has not seen."""

from dataclasses import replace

import numpy as np

from fqi_battery.assessment.batteries import PLANNED_YEARS
from fqi_battery.assessment.own_history import Effort, train_model
from fqi_battery.dataset.simulated_forecasts import with_simulated_forecast
from fqi_battery.learning.model import LAYOUT, Model, write_model
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.progress import Progress, silent
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.series import align
from fqi_battery.series.gaps import from_nearby_days, runs, within
from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S, Series, offsets_in
from fqi_battery.service.settings import PriceFeed, Prices
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.price_units import MAJOR_CURRENCIES, USUAL_BATTERY_PRICE
from fqi_battery.sites.site import Site, build_sites
from fqi_battery.sites.sources import own_column
from fqi_battery.storage.output import produce
from fqi_battery.storage.place import Place
from fqi_battery.synthetic.home import make_home
from fqi_battery.synthetic.series import as_series, synthetic_signal

EFFORT = Effort()
FINAL_PRICES = ("tibber", "octopus_energy", "amberelectric")
"""These integrations give what the bill charges. The others give the market's price."""
_PUBLICATION = {
    "amberelectric": {"known": "real-time"},
    "octopus_energy": {"published": "16:00", "day_starts": "23:00"},
}
SHORT_GAP_HOURS, TELLING_HOURS = 7 * 24, 14 * 24
"""A gap up to the first is filled from nearby days. Prices for the second show their level."""


def feed_column(side: str, feed: PriceFeed) -> PriceSource:
    """A feed's final prices are a column beside the home's readings."""
    return PriceSource.model_validate({"column": side, **_PUBLICATION.get(feed.integration, {})})


def with_prices(home: Series, prices: Series | None) -> Series:
    columns = prices.columns.items() if prices else ()
    return home.with_columns(**{k: align.by_time(prices, v, home) for k, v in columns if prices})


def own_site(home: Series, feeds: Prices, conditions: Conditions) -> Site:
    """`home` has the hours' load, PV, and `buy` or `sell` from a feed. Nearby days fill gaps."""
    scenario = conditions.scenario
    sources = {side: feed_column(side, feed) for side, feed in feeds if feed}
    time = {"start": None, "end": None, "repeat": True, "step_minutes": None}
    changed = {
        "tariff": scenario.tariff.model_copy(update=sources),
        "time": scenario.time.model_copy(update=time),
    }
    scenario = scenario.model_copy(update=changed)
    kept = {key: one for key, one in conditions.series.items() if key in scenario.sources()}
    names = {"load_kw": "load_kw", "pv_kw": "pv_kw"} | {x: own_column(sources[x]) for x in sources}
    columns = {name: from_nearby_days(home[column], 24) for column, name in names.items()}
    return build_sites([replace(home, columns=columns)], Conditions(scenario, kept), PLANNED_YEARS)[
        0
    ]


def whole_year(home: Series, feeds: Prices, conditions: Conditions, is_southern: bool) -> Series:
    """The year up to the home's last hour. What stands in is scaled to what is known."""
    scenario, start_s = conditions.scenario, home.end_s - YEAR_S - DAY_S
    assert scenario.time.timezone
    offsets = offsets_in(scenario.time.timezone, np.arange(start_s, home.end_s, HOUR_S))
    year = replace(home, start_s=start_s, offset_s=offsets, columns={"": np.zeros(len(offsets))})
    table, prices = make_home(0), synthetic_signal("tariff.buy", 0)["value"]
    calendar = as_series(0, {"": prices}, HOUR_S, None)
    # A currency's worth shows in the battery's price.
    if scenario.tariff.currency.upper() not in MAJOR_CURRENCIES:
        prices = prices * scenario.battery.price_per_kwh / USUAL_BATTERY_PRICE
    made = {name: table[name].to_numpy() for name in ("load_kw", "pv_kw")}
    made |= {side: feed.scale * prices + feed.add for side, feed in feeds if feed}
    columns, is_made_up = {}, False
    for name, values in made.items():
        values = align.by_calendar(calendar, np.roll(values, 182 * 24 * is_southern), year)
        own = align.by_time(home, home.columns.get(name, np.full(len(home), np.nan)), year)
        gaps = runs(np.isnan(own))
        is_long = within(gaps[np.diff(gaps).ravel() > SHORT_GAP_HOURS], len(own))
        columns[name] = np.where(is_long, _fitted(values, own, getattr(feeds, name, None)), own)
        is_made_up = is_made_up or bool(is_long.mean() > 0.1)
    return replace(year, columns=columns, synthetic=is_made_up)


def _fitted(made: Floats, own: Floats, feed: PriceFeed | None) -> Floats:
    known = ~np.isnan(own)
    if not known.any():
        return made
    if feed is None:
        return made * own[known].mean() / made[known].mean() if made[known].any() else made
    is_telling = known.sum() >= TELLING_HOURS or feed.integration in FINAL_PRICES
    return made + is_telling * (own[known].mean() - made.mean())


def trained(site: Site, takes_forecasts: bool, progress: Progress = silent) -> Model:
    if takes_forecasts:
        site = with_simulated_forecast(site, np.random.default_rng(0))
    return train_model(site, EFFORT, True, progress)


def store(model: Model, folder: Place, force: bool) -> None:
    produce(folder, LAYOUT, lambda work: write_model(model, work.output), force)
