"""The `report` stage: score policies against the baselines, and write up the result."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from fqi_battery.evaluation.finance import DEFAULT_TERMS, Terms
from fqi_battery.evaluation.forecast_errors import forecast_errors
from fqi_battery.evaluation.payback import appraise_policies, payback_table
from fqi_battery.evaluation.policies import NO_FUNCTIONS, UserFunctions, model_names
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.tables import (
    kpi_table,
    law_table,
    leads_by_law,
    summary_table,
    write_csv,
)
from fqi_battery.evaluation.trace import open_trace
from fqi_battery.forecasting.user_forecaster import ForecastFunction
from fqi_battery.learning.model import Model, load_model
from fqi_battery.policies.user_policy import PolicyFunction
from fqi_battery.report import notices
from fqi_battery.report.answer import answer, headline
from fqi_battery.report.contents import Report
from fqi_battery.report.folder import KPIS, LAWS, LAYOUT, PAGE, TRACE, write_folder
from fqi_battery.report.payback import verdict
from fqi_battery.runtime.cluster import connect
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.options import ReportOptions
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.replacing import replace_scenario
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.recorded import resolve_logs
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.homes import TEST_SEEDS
from fqi_battery.sites.loading import AnyScenario, resolve_homes
from fqi_battery.sites.site import Site
from fqi_battery.storage.output import check_free
from fqi_battery.storage.place import Location, Place


def report(
    models: Sequence[Model | Location] | Model | Location,
    out: Location,
    *,
    homes: Paths = (),
    logs: Paths = (),
    scenario: Scenario | str | Path | None = None,
    policies: Mapping[str, PolicyFunction] | None = None,
    forecaster: ForecastFunction | None = None,
    years: float = 8,
    rate: float = DEFAULT_TERMS.discount_rate,
    trace: bool = False,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Report:
    """Score the models and the baselines on these homes, and write the report into `out`.

    `logs` of real batteries take the place of homes, and add what those batteries did. Without
    either, synthetic homes stand in. Without `scenario`, the models' own is used; one that is
    given replaces it whole. `trace` adds every step of every run; a Dask `scheduler` does the
    runs; `force` replaces an earlier report. `rate` discounts the savings in the verdict.

    `models` may be empty. `policies` adds your own functions by name, each from the present to the
    battery's power in kW. `forecaster` is your own function from the past to `(load_kw, pv_kw)`
    for the next 36 hours, and MPC plans on it.
    """
    options = validate(ReportOptions, {"years": years, "trace": trace}, "report")
    terms = Terms(discount_rate=rate)
    if homes and logs:
        raise InputError("A report is on --homes or on a battery's --log. Make one for each.")
    check_free(Place.at(out), LAYOUT, force)
    given = [models] if isinstance(models, Model | str | Path) else models
    loaded = [model if isinstance(model, Model) else load_model(model) for model in given]
    folders = [Path(str(model.place or model.info.method)) for model in loaded]
    setting: AnyScenario = shared_conditions(loaded) if loaded and scenario is None else None
    notes: list[str] = []
    if scenario is not None:
        setting, notes = replace_scenario([one.conditions.scenario for one in loaded], scenario)
    if logs:
        sites = resolve_logs(logs, setting, options.years).sites
    else:
        sites = resolve_homes(homes, setting, options.years, TEST_SEEDS).sites
    named = dict(zip(model_names(folders), loaded, strict=True))
    own = UserFunctions({} if policies is None else policies, forecaster)
    own.check(named, sites[0].conditions.scenario)
    shared: dict[str, Any] = {"scheduler": scheduler, "force": force, "progress": progress}
    return write_report(named, sites, out, own=own, notes=notes, terms=terms, trace=trace, **shared)


def write_report(
    models: Mapping[str, Model],
    sites: Sequence[Site],
    out: Location,
    *,
    own: UserFunctions = NO_FUNCTIONS,
    notes: Sequence[str] = (),
    terms: Terms = DEFAULT_TERMS,
    trace: bool = False,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Report:
    """Do what `report` does, for models and sites that are already in memory.

    `notes` come first among the warnings about the inputs.
    """
    from fqi_battery.report.page import write_page

    scenario = sites[0].conditions.scenario
    notice = notices.synthetic_notice(notices.synthetic_parts(models, sites), scenario.site.kind)
    cautions = [*notes, *notices.input_warnings(models, sites, own)]
    warn(filter(None, [notice, *cautions]))
    place = Place.at(out)
    written: list[Report] = []

    def draft(folder: Path) -> None:
        with open_trace(folder / TRACE, notice) if trace else nullcontext() as record:
            results = score_all(models, sites, record, progress, cluster, own)
        paybacks = appraise_policies(results, terms, progress, cluster)
        findings = notices.result_warnings(results)
        warn(findings)
        report = Report(
            folder=place.location,
            answer=answer(results),
            verdict=verdict(results, paybacks),
            kpis=kpi_table(results),
            summary=summary_table(results),
            forecast_errors=forecast_errors(results.forecasters, sites),
            warnings=tuple(filter(None, [notice, *findings, *cautions])),
            agent=results.agent,
            currency=results.currency,
            made_up=notice,
            scenario=scenario,
            leads_by_law=leads_by_law(results, paybacks),
            payback=payback_table(paybacks, results.is_regulated),
            headline=headline(results),
        )
        write_csv(report.kpis, folder / KPIS)
        if results.under_other_laws:
            write_csv(law_table(results), folder / LAWS)
        write_page(folder / PAGE, report, results, paybacks, progress)
        written.append(report)

    with connect(scheduler) as cluster:
        write_folder(place, draft, force)
    return written[0]


def shared_conditions(models: Sequence[Model]) -> Conditions:
    """The scenario and series that all these models were trained under."""
    first = models[0].conditions
    for model in models[1:]:
        other = model.conditions
        keys = first.scenario.differences(other.scenario) or [
            key for key in first.series if first.series[key].sha256 != other.series[key].sha256
        ]
        if keys:
            raise InputError(
                f"{models[0].place} and {model.place} were trained under scenarios that differ "
                f"in {', '.join(keys)}. Give the one to score them under with --scenario."
            )
    return first
