"""How the figures were made, in the owner's words."""

from fqi_battery.assessment.ranges import MARKET_SPREAD, PRICE_DRIFT, TAIL, has_market_prices
from fqi_battery.assessment.year import ScoredYear
from fqi_battery.evaluation.finance import Terms
from fqi_battery.series.timeline import DAY_S, stamp
from fqi_battery.sites.other_laws import other_laws
from fqi_battery.sites.site import Site


def assumptions(year: ScoredYear, terms: Terms, recommended: Site) -> tuple[str, ...]:
    scenario, series = recommended.conditions.scenario, year.site.series
    laws = len(other_laws(scenario)) + 1
    sources = [f"{laws} models of how the cells age"] if laws > 1 else []
    sources.append("which weeks happened to be measured")
    if year.season_gap:
        sources.append("the seasons that are missing")
    prices = f"prices that change by {PRICE_DRIFT:.0%} a year more or less than assumed"
    if has_market_prices(scenario):
        prices += f", from a level that may be {MARKET_SPREAD:.0%} higher or lower"
    sentences = [
        _which_year(year, stamp(series.local_s[0])[:10], stamp(series.local_s[-1])[:10]),
        "The timer and the smart control learned from half of the weeks and were scored on the "
        "other half, and then the other way round. No figure comes from a week that they had "
        "learned from.",
        f"The battery's life ends when it has lost {scenario.ageing.end_of_life:.0%} of its "
        f"capacity, or after {terms.longest_life_years:g} years if that comes first. It is worth "
        "nothing after that. Wear shortens the life, and is not charged a second time.",
        "The timer and the smart control use the battery only when that saves more than the wear "
        "takes from the end of its life. For this they value the whole life at "
        f"{scenario.battery.price_per_kwh:,.0f} {scenario.tariff.currency} for each kWh of "
        "capacity, whatever the battery cost.",
        f"A range holds {1 - 2 * TAIL:.0%} of the cases that were tried. It allows for "
        f"{', '.join(sources)}, and {prices}.",
    ]
    return tuple(sentences)


def _which_year(year: ScoredYear, first: str, last: str) -> str:
    if filled_days := int((~year.is_real).sum()) * year.site.series.step_s // DAY_S:
        return (
            f"The readings lack {filled_days} of the year's days. Each is filled with a measured "
            "day on which the sun stood about as high, or the nearest to that. Every year of the "
            "battery's life is taken to be like this one."
        )
    sentence = f"Every year of the battery's life is taken to be like {first} to {last}."
    if len(year.readings.series) > len(year.site.series) + DAY_S // year.site.series.step_s:
        sentence += " Earlier readings are used only to learn from."
    return sentence
