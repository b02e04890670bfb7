"""What a reader must be told before trusting the figures."""

from collections.abc import Mapping, Sequence

from fqi_battery.evaluation.policies import UserFunctions, built_in_forecaster
from fqi_battery.evaluation.results import Results
from fqi_battery.learning.model import Model
from fqi_battery.learning.value.weather import takes_weather
from fqi_battery.report import wording
from fqi_battery.runtime.plurals import counted
from fqi_battery.series.forecasts import FORECAST_VALUES, ISSUED, LEAD, has_solar_forecast
from fqi_battery.series.window import HORIZON_HOURS
from fqi_battery.simulation.peak_charge import TOLERANCE_KW
from fqi_battery.simulation.tested_range import range_warnings
from fqi_battery.sites.loading import notes_of
from fqi_battery.sites.site import Site

NEGLIGIBLE_KWH = 1e-6
MOST_SITES_SHOWN = 3
_SIGNALS = {"tariff": "prices", "thermal": "temperatures", "regulation": "regulation signals"}


def synthetic_parts(models: Mapping[str, Model], sites: Sequence[Site]) -> list[str]:
    """Name the inputs that are synthetic: the sites, their other series or the training data."""
    scenario, signals = sites[0].conditions.scenario, sites[0].conditions.series
    parts, keys = [], [key for key in signals if signals[key].synthetic]
    if any(site.series.synthetic for site in sites):
        parts.append("prices" if scenario.site.kind == "market" else f"{scenario.site.kind}s")
        keys += scenario.own_sources()
    parts += [_SIGNALS[key.partition(".")[0]] for key in keys]
    if any(model.info.made_up for model in models.values()):
        parts.append("training data")
    return list(dict.fromkeys(parts))


def synthetic_notice(parts: Sequence[str], kind: str) -> str:
    if not parts:
        return ""
    earner = "battery" if kind == "market" else kind
    meaning = f"These figures show how the method works, not what a real {earner} would earn."
    if list(parts) == ["training data"]:
        meaning = f"A model trained on real {kind}s may do better or worse."
    return f"The {wording.listed(parts)} are synthetic. {meaning}"


def input_warnings(
    models: Mapping[str, Model], sites: Sequence[Site], own: UserFunctions
) -> list[str]:
    """The warnings that are known before any run, the most important first."""
    scenario, notes = sites[0].conditions.scenario, []
    asked, has_forecast = scenario.forecast.method, scenario.site.kind != "market"
    is_missing = not models and built_in_forecaster(models, scenario)[0] != asked
    if is_missing and has_forecast and own.forecaster is None:
        notes.append(f'forecast.method "{asked}" needs a model, so MPC plans on the typical day.')
    for name, model in models.items():
        cautions = list(model.cautions(sites))
        fitted = model.conditions.scenario.forecast.method
        if fitted != asked and has_forecast:
            cautions.append(
                f'forecast.method is "{asked}", but the model keeps the "{fitted}" forecast '
                "that it was trained with. Train anew to change it."
            )
        notes += [f"{name}: {note}" if len(models) > 1 else note for note in cautions]
    notes += [*_forecast_warnings(models, sites), *notes_of(sites)]
    return list(dict.fromkeys(notes))


def _forecast_warnings(models: Mapping[str, Model], sites: Sequence[Site]) -> list[str]:
    """Say where the homes' own forecasts flatter the result, or go unused."""
    homes = [site.series for site in sites]
    if built_in_forecaster(models, sites[0].conditions.scenario)[0] == "columns":
        used = [home for home in homes if home.columns.keys() & FORECAST_VALUES]
    else:
        used = list(filter(has_solar_forecast, homes))
        if used and not any(takes_weather(model.info.features) for model in models.values()):
            return [
                "The weather forecasts are not used, as no model here was trained with any. "
                'Train one by the method "value", on a dataset from '
                "`fqi-battery collect --simulate-forecasts`."
            ]
    if undated := [home.name for home in used if LEAD not in home.columns]:
        return [
            f"The forecasts of {wording.listed(undated)} have no {ISSUED} column, so they count "
            f"as known {HORIZON_HOURS} hours ahead. If they came later, the result is too good."
        ]
    return []


def further_site_notes(sites: Sequence[Site]) -> list[str]:
    """The notes on the files of all but the first few sites that have any. A page folds them."""
    noted = [site.series.notes for site in sites if site.series.notes]
    shown = {note for notes in noted[:MOST_SITES_SHOWN] for note in notes}
    return list(dict.fromkeys(note for notes in noted for note in notes if note not in shown))


def result_warnings(results: Results) -> list[str]:
    notes = []
    unserved = {name: results.each(name, "unserved_kwh").mean() for name in results.shown}
    amounts = [f"{name} {kwh:,.1f}" for name, kwh in unserved.items() if kwh > NEGLIGIBLE_KWH]
    if amounts:
        notes.append(
            "Some load was above grid.import_limit_kw and went unserved; it is billed as if "
            f"bought. In kWh per {results.kind}: {'; '.join(amounts)}."
        )
    peak = results.scenario.tariff.peak
    if peak and peak.tiers and (top_kw := peak.tiers[-1].up_to_kw) is not None:
        highest = {name: results.each(name, "charges.highest_peak_kw") for name in results.shown}
        if above := [name for name, kw in highest.items() if kw.max() > top_kw + TOLERANCE_KW]:
            notes.append(
                f"Under {wording.listed(above)}, a month's peak is above the last tier's "
                f"{top_kw:g} kW, and is billed as that tier. Add a tier to tariff.peak.tiers."
            )
    for name in results.candidates or [results.agent]:
        if spent := results.ends_of_life(name):
            notes.append(
                f"Under {name} the battery reaches its end of life in {spent} of "
                f"{counted(len(results.sites), results.kind)}. It runs on, and its wear is "
                "still billed."
            )
    untested = [score.life.untested for score in results.scores[results.agent]]
    notes += range_warnings(results.scenario.ageing, untested)
    return notes
