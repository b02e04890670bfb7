"""The report's page: which pictures and facts it holds. The words are in the templates."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fqi_battery.battery import ageing
from fqi_battery.evaluation import cycling, forecast_errors, intervals, policies
from fqi_battery.evaluation.economics import break_even_payment
from fqi_battery.evaluation.penalties import penalties_in
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.samples import shown_step_s
from fqi_battery.evaluation.tables import summary_table
from fqi_battery.policies.planning.market import trades_fast
from fqi_battery.report import wording
from fqi_battery.report.answer import answer, money_decimals
from fqi_battery.report.facts import all_settings, site_facts
from fqi_battery.report.figures import close_up, cycles, maps, money, style, training
from fqi_battery.report.notices import synthetic_notice, synthetic_parts
from fqi_battery.report.payback import verdict
from fqi_battery.report.shell import render, save_pictures
from fqi_battery.runtime.progress import Progress, silent
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import YEAR_S


def write_page(
    path: Path,
    results: Results,
    errors: pd.DataFrame,
    warnings: Sequence[str],
    progress: Progress = silent,
) -> None:
    """Write the page, and its pictures into `figures` beside it. `errors` are the forecasts'."""
    groups = {
        "headline": [money.headline(results)],
        "cycles": cycles.histograms(results),
        "over_time": money.over_time(results),
        "relative": money.against_reference(results),
        "depths": maps.depth_maps(results),
        "worth": close_up.values(results),
        "actions": maps.action_maps(results),
        "week": [close_up.week(results)],
        "tracking": close_up.tracking(results),
        "training": training.training_curves(results),
        "learning": training.learning_curves(results),
    }
    made_up = synthetic_parts(results.models, results.sites)
    stamp = f"Made-up {wording.listed(made_up)}" if made_up else ""
    charts = [chart for group in groups.values() for chart in group]
    painted = save_pictures(charts, path.parent / "figures", stamp, progress)
    ends = {name: results.ends_of_life(name) for name in results.shown}
    cell = results.sites[0].plant.cell
    page = render(
        "report.html",
        answer=answer(results),
        verdict=verdict(results),
        made_up=synthetic_notice(made_up, results.kind),
        warnings=warnings,
        results=results,
        kind=results.kind,
        summary=[row for row in summary_table(results).itertuples() if row.policy in results.shown],
        payment=partial(break_even_payment, results),
        lapses=penalties_in(results.scenario),
        cycling=cycling,
        policies=policies,
        ages_at_rest=ageing.calendar_stress(1.0, 0.5, cell.reference_c, cell) > 0,
        ages_faster_when_full=ageing.calendar_sensitivities(0.5, cell)[0] > 0,
        trades_fast=trades_fast(results.scenario),
        shown_step_s=shown_step_s(results.sites[0]),
        run_length=wording.run_length(results.sites),
        forecast_rows=list(errors.itertuples(index=False)),
        forecasts=forecast_errors,
        intervals=intervals,
        decimals=money_decimals(results),
        colours=style.colours(results.names, results.agent),
        pictures={key: [painted[chart.name] for chart in group] for key, group in groups.items()},
        profits={name: results.final(name) for name in results.names},
        ends={name: years[np.isfinite(years)].tolist() for name, years in ends.items()},
        mark_every=wording.duration(results.marks_s[1] / YEAR_S).removeprefix("1 "),
        facts=site_facts(results.sites),
        settings=all_settings(results.scenario),
        changed=results.scenario.differences(Scenario()),
    )
    path.write_text(page, encoding="utf-8")
