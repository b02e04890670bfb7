"""What a model saw in training, so that a report can say when a score is not to be trusted."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from fqi_battery.battery.thermal import ZERO_C_IN_K
from fqi_battery.policies.planning.wear_prices import stress_price
from fqi_battery.scenario.base import Settings
from fqi_battery.series.align import resample
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series
from fqi_battery.sites.site import Site
from fqi_battery.storage.contents import require

SAME_DAYS = 3
"""Two series are taken for the same if this many of their days have the same shape."""
MOST_DAYS = 3000
"""Kept of each column. From more homes than fit, the same share of every home's days is kept."""
MARGIN = 0.25
"""Of a range's ends. Further out, a site is not like those that were trained on."""

_RECOGNISED = ("load_kw", "pv_kw", "buy", "sell", "fr_signal")
_MEASURES = {
    "load": "daily load per kWh of battery",
    "pv": "daily PV per kWh of battery",
    "buy": "mean buying price",
    "spread": "mean gap between buying and selling price",
    "ambient": "mean ambient temperature in kelvin",
}


class TrainingRange(Settings):
    days: dict[str, str]
    """By column, fingerprints of the shapes of days: they survive renaming, cutting and scaling."""
    ranges: dict[str, tuple[float, float]]

    @model_validator(mode="after")
    def _has_all_ranges(self) -> Self:
        require(self.ranges.keys() == _MEASURES.keys(), f"ranges needs {', '.join(_MEASURES)}")
        return self

    @classmethod
    def of(cls, sites: Sequence[Site]) -> Self:
        days = {}
        for column in filter(sites[0].series.columns.__contains__, _RECOGNISED):
            each = [sorted(_day_shapes(site.series, column)) for site in sites]
            quota = max(MOST_DAYS // len(sites), 4 * SAME_DAYS)
            days[column] = " ".join(sorted({day for one in each for day in one[:quota]}))
        measured = np.array([_measure(site) for site in sites])
        ends = zip(measured.min(axis=0), measured.max(axis=0), strict=True)
        return cls(days=days, ranges=dict(zip(_MEASURES, ends, strict=True)))

    def overlaps(self, sites: Sequence[Site]) -> Iterator[str]:
        def seen(column: str, fewest: int = SAME_DAYS) -> list[str]:
            known = set(self.days.get(column, "").split())
            shared = [len(known & _day_shapes(site.series, column)) for site in sites]
            return [s.name for s, days in zip(sites, shared, strict=True) if days >= fewest]

        flatters = "The score may be better than on new data."
        homes = seen("load_kw")
        if homes:
            yield f"The model was also trained on {listed(homes)}. {flatters}"
        if same_sun := [name for name in seen("pv_kw") if name not in homes]:
            yield f"The model was also trained on the PV series of {listed(same_sun)}. {flatters}"
        known = sites[0].conditions.known
        if any(known(side) != "always" and seen(side) for side in ("buy", "sell")):
            yield f"The model was also trained on these prices. {flatters}"
        # One day of a signal may be laid over all the days of a site.
        if "fr_signal" in sites[0].series.columns and seen("fr_signal", fewest=1):
            yield f"The model was also trained on this regulation signal. {flatters}"

    def outliers(self, sites: Sequence[Site]) -> Iterator[str]:
        measured = np.array([_measure(site) for site in sites]).T
        for (key, meaning), values in zip(_MEASURES.items(), measured, strict=True):
            low, high = self.ranges[key]
            margin = MARGIN / 10 if key == "ambient" else MARGIN
            outside = (values < low - margin * abs(low) - 1e-9) | (
                values > high + margin * abs(high) + 1e-9
            )
            if outside.any():
                names = [site.name for site, out in zip(sites, outside, strict=True) if out]
                yield (
                    f"Outside what the model saw: the {meaning} is {_span(values[outside])} for "
                    f"{listed(names)}, and was {_span([low, high])} in training."
                )


def horizon_caution(site: Site, trained_years: float) -> Iterator[str]:
    now, then = (stress_price(site.plant, years) for years in (site.years, trained_years))
    if abs(now - then) > MARGIN * then:
        yield (
            f"The model was trained for {trained_years:.3g}-year runs and is scored on "
            f"{site.years:.3g}-year ones. A new battery fades fastest, so here wear costs "
            f"{now / then:.1f} times what it did in training."
        )


def _day_shapes(series: Series, column: str) -> set[str]:
    if not np.ptp(series[column]):
        return set()
    hourly = resample(replace(series, columns={column: series[column]}), HOUR_S)
    values = hourly[column][-hourly.local_s[0] % DAY_S // HOUR_S :]
    days = values[: len(values) // 24 * 24].reshape(-1, 24)
    days = days[np.ptp(days, axis=1) > 0]
    days = days - days.min(axis=1, keepdims=True)
    # An odd number of levels keeps round readings off the edges between them.
    shapes = np.round(days / days.max(axis=1, keepdims=True) * 61.7).astype(np.uint8)
    return {
        hashlib.sha256(shape.tobytes()).hexdigest()[:10]
        for shape in shapes
        if len(np.unique(shape)) > 5
    }


def _measure(site: Site) -> list[float]:
    series, rated_kwh = site.series, site.plant.pack.rated_kwh
    return [
        24 * series["load_kw"].mean() / rated_kwh,
        24 * series["pv_kw"].mean() / rated_kwh,
        series["buy"].mean(),
        (series["buy"] - series["sell"]).mean(),
        series["ambient_c"].mean() + ZERO_C_IN_K,
    ]


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(values), max(values))))


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return ", ".join(names[:6]) + more
