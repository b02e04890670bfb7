"""The report's page: which pictures and facts it holds. The words are in the templates."""

from pathlib import Path

import numpy as np

from fqi_battery.battery import ageing
from fqi_battery.evaluation import forecast_errors, intervals
from fqi_battery.evaluation.cycling import BANDS, DEEP_SOC
from fqi_battery.evaluation.payback import Paybacks, under_own_law
from fqi_battery.evaluation.policies import RECORDED, planners_forecaster, simple_rules
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.samples import shown_step_s
from fqi_battery.policies.idle import ages_faster_when_full, kwh_to_use_up
from fqi_battery.policies.planning.market import trades_fast
from fqi_battery.policies.timer import has_use_for_timer
from fqi_battery.report import certainty, wording
from fqi_battery.report.answer import answer_sentences, money_decimals
from fqi_battery.report.cells import summary_cells
from fqi_battery.report.contents import Report
from fqi_battery.report.facts import all_settings, round_trip_facts, site_facts
from fqi_battery.report.figures import close_up, cycles, maps, money, style, training
from fqi_battery.report.notices import further_site_notes, synthetic_parts
from fqi_battery.report.payback import npv_classes, payback_cells
from fqi_battery.report.shell import render, save_pictures
from fqi_battery.runtime.progress import Progress
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import YEAR_S

_BAND_TITLES = {
    f"cycling_share_{band}": f"{band.upper()}: {100 * low:g}&#8288;–&#8288;{high:.0%}"
    for band, (low, high) in BANDS.items()
}


def write_page(
    path: Path, report: Report, results: Results, paybacks: Paybacks, progress: Progress
) -> None:
    """Write the page, and its pictures into `figures` beside it."""
    groups = {
        "headline": [money.headline(results)],
        "cycles": cycles.histograms(results),
        "over_time": money.over_time(results),
        "relative": money.against_reference(results),
        "depths": maps.depth_maps(results),
        "learned_values": close_up.values(results),
        "actions": maps.action_maps(results),
        "week": [close_up.week(results)],
        "tracking": close_up.tracking(results),
        **training.training_curves(results),
    }
    synthetic = synthetic_parts(results.models, results.sites)
    stamp = f"Synthetic {wording.listed(synthetic)}" if synthetic else ""
    cells = summary_cells(report.summary, report.scenario)
    terms = under_own_law(paybacks, results.agent).terms
    ends = {name: results.each(name, "life.end_year") for name in results.shown}
    cell = results.sites[0].plant.cell
    is_measured = cell.law == ageing.MEASURED
    decimals = money_decimals(results)
    over_rule = results.leads_by_law(lambda one: one.best_of_all_rules)
    folded = further_site_notes(results.sites)
    rules = simple_rules(results.scenario)
    page = render(
        "report.html",
        answer=report.headline,
        sentences=answer_sentences(results),
        verdict=report.verdict,
        made_up=report.made_up,
        warnings=[x for x in report.warnings if x not in (report.made_up, *folded)],
        folded_warnings=folded,
        simple_rules=rules,
        first_rows=[x for x in results.shown if x in (*results.candidates, results.agent)]
        + [x for x in results.shown if x in (RECORDED, *rules)],
        results=results,
        agent=results.agent,
        first_name=next(iter(results.models), None),
        kind=results.kind,
        several=results.kind == "home" or len(results.sites) > 1,
        cells=cells,
        payback=payback_cells(report.payback),
        npv_classes=npv_classes(results, paybacks),
        terms=terms,
        rate=wording.rate(terms.discount_rate),
        laws=certainty.law_cells(report.leads_by_law, decimals),
        law_titles=certainty.TITLES,
        rule_depends_on_law=certainty.depends_on_law(over_rule, decimals),
        turned_by_law=[name for name in results.shown if _is_turned_by_law(results, name)],
        bands=_BAND_TITLES,
        deep_soc=DEEP_SOC,
        ages_at_rest=is_measured or ageing.calendar_stress(1.0, 0.5, cell.reference_c, cell) > 0,
        ages_faster_when_full=ages_faster_when_full(cell),
        idle_empties=any(kwh_to_use_up(site.plant) for site in results.sites),
        trades_fast=trades_fast(results.scenario),
        shown_step_s=shown_step_s(results.sites[0]),
        run_length=wording.run_length(results.sites),
        forecast_rows=list(report.forecast_errors.itertuples(index=False)),
        forecasts=forecast_errors,
        forecast_titles=wording.FORECAST_TITLES,
        model_forecast=planners_forecaster(results.models, results.scenario)[0],
        timer_has_use=not results.is_market and any(map(has_use_for_timer, results.sites)),
        mpc_forecast=next(iter(results.forecasters)),
        intervals=intervals,
        level=f"{intervals.LEVEL:.0%}",
        decimals=decimals,
        colours=style.colours(results.names, results.agent),
        pictures=save_pictures(groups, path.parent / "figures", stamp, progress),
        profits={name: results.final(name) for name in results.names},
        ends={name: years[np.isfinite(years)].tolist() for name, years in ends.items()},
        mark_every=wording.duration(results.marks_s[1] / YEAR_S).removeprefix("1 "),
        facts=site_facts(results.sites) | round_trip_facts(results),
        settings=all_settings(results.scenario),
        changed=results.scenario.differences(Scenario()),
    )
    path.write_text(page, encoding="utf-8")


def _is_turned_by_law(results: Results, name: str) -> bool:
    return certainty.depends_on_law(results.leads_by_law(lambda _: name), money_decimals(results))
