"""From an owner's files and options to the home, and the batteries to try in it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fqi_battery.assessment import notices, planned
from fqi_battery.assessment.costs import battery_costs, quotes_to_try
from fqi_battery.assessment.home import AssessedHome
from fqi_battery.assessment.options import AssessOptions, MissingOptionError
from fqi_battery.assessment.period import (
    MOST_YEARS,
    assessed_period,
    period_in_words,
    shortfall_notes,
)
from fqi_battery.assessment.readings import (
    FILLED,
    REPLACED,
    Readings,
    read_home_files,
    with_own_flags,
)
from fqi_battery.assessment.results import Quote
from fqi_battery.assessment.scenario import Stated, owners_scenario, stated_tariff
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.questions import Question
from fqi_battery.readers.summary import real_share
from fqi_battery.readers.time.clock import GIVE_ZONE
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import Paths, data_files
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.align import resample
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import TEST_SEEDS
from fqi_battery.sites.site import simulation_step_s


class Prepared(NamedTuple):
    home: AssessedHome
    quotes: list[Quote]


def prepare(
    files: Paths,
    scenario: Scenario | str | Path | None,
    options: AssessOptions,
    reading: ReadOptions,
) -> Prepared:
    """Raises `MissingOptionError` if one more option would let it go on."""
    paths = data_files(files)
    if bool(paths) == options.example:
        raise InputError(
            "--example uses a synthetic home. Leave it out, or leave out the files."
            if paths
            else "Name the files with your readings, or try a synthetic home with --example."
        )
    stated = Stated.read(scenario)
    tariff, reading = stated_tariff(stated, options), _how_to_read(reading, stated, options)
    costs = battery_costs(options, stated, tariff.get("currency", stated.scenario.tariff.currency))
    scenario, assumptions = owners_scenario(stated, tariff, costs.per_kwh, reading.timezone)
    try:
        home = _home(paths, scenario, options, reading)
    except Question as question:
        question.issue = with_own_flags(question.issue)
        raise
    except InputError as error:
        if not reading.timezone and (GIVE_ZONE in str(error) or "[time] timezone" in str(error)):
            hint = "" if GIVE_ZONE in str(error) else " --timezone does the same."
            raise MissingOptionError("timezone", f"{error}{hint}") from None
        raise InputError(with_own_flags(str(error))) from None
    if "sell" not in tariff and home.series["pv_kw"].any() and scenario.grid.export_limit_kw != 0:
        raise MissingOptionError(
            "sell",
            "The home has PV, so the saving depends on what you are paid for a kWh that you "
            "export. Give that, such as --sell 0.08 or --sell 0, or set sell under [tariff].",
        )
    home = replace(
        home,
        has_default_costs=costs.is_default,
        assumptions=(*costs.assumptions, *assumptions, *home.assumptions),
        warnings=tuple(dict.fromkeys([*home.warnings, *notices.price_warnings(home, costs)])),
    )
    return Prepared(home, quotes_to_try(home, options, stated, costs))


def _how_to_read(reading: ReadOptions, stated: Stated, options: AssessOptions) -> ReadOptions:
    """Faults are repaired unasked. The scenario's zone and dates hold unless a flag gives them."""
    time = stated.scenario.time
    update = {
        key: getattr(reading, key) or getattr(time, key) for key in ("timezone", "start", "end")
    }
    outages = () if options.keep_zeros else ("outages",)
    return reading.model_copy(update=update | {"fill": (*reading.fill, "gaps", "spikes", *outages)})


def _home(
    paths: Sequence[Path], scenario: Scenario, options: AssessOptions, reading: ReadOptions
) -> AssessedHome:
    models = [path for path in paths if planned.is_pv_model(path, reading)]
    meters = [path for path in paths if path not in models]
    _check_planned_pv(models, meters, options)
    unscaled = reading.model_copy(update={"pv_scale": 1.0}) if models else reading
    readings = read_home_files(meters, unscaled, scenario) if meters else _example(scenario)
    if unscaled.pv_scale != 1 and (readings.metering != "load and PV" or not meters):
        raise InputError(
            "--pv-scale multiplies the PV in your files, and they hold none. To add PV, give "
            "--planned-pv KWP."
        )
    conditions = load_conditions(scenario)
    whole = resample(readings.series, simulation_step_s(readings.series))
    # A modelled year would repeat, and the controller must not learn the weather it is scored on.
    series = assessed_period(whole, conditions, 1 if models or options.planned_pv else MOST_YEARS)
    warnings = [*conditions.notes, *conditions.lay_over(series).notes, *shortfall_notes(series)]
    home = AssessedHome(
        replace(series.without_columns([FILLED, REPLACED]), notes=()),
        conditions,
        scenario,
        readings.metering,
        files=tuple(path.name for path in paths),
    )
    understood = [*readings.understood, period_in_words(series, whole), *notices.about(home)]
    if series[REPLACED].any():
        understood.append(real_share(series[REPLACED] > 0, series.step_s))
    if models:
        plan = planned.from_files(models, series, reading)
    elif options.planned_pv:
        plan = planned.modelled(options.planned_pv, series, options, home.metering == "load and PV")
    else:
        return replace(home, understood=tuple(understood), warnings=tuple(warnings))
    return replace(
        home,
        series=home.series.with_columns(pv_kw=series["pv_kw"] + plan.pv_kw),
        metering="load and PV" if home.metering == "no PV" else home.metering,
        has_planned_pv=True,
        understood=(*understood, f"{plan.understood} It makes {notices.energy(home, plan.pv_kw)}."),
        assumptions=(
            "The planned PV is built with or without a battery, so neither its cost nor its own "
            "saving is counted.",
        ),
        warnings=(*warnings, *plan.notes),
    )


def _check_planned_pv(models: list[Path], meters: list[Path], options: AssessOptions) -> None:
    if models and not meters:
        raise InputError(f"{models[0]} holds only modelled PV. Add the file with your consumption.")
    if models and options.planned_pv:
        raise InputError(
            f"{models[0]} and --planned-pv both describe planned PV. Leave one out; --pv-scale "
            "resizes the file's."
        )


def _example(scenario: Scenario) -> Readings:
    from fqi_battery.sites.synthetic import synthetic_sites

    (home,) = synthetic_sites(scenario, TEST_SEEDS[:1])
    series = replace(home, name="example").with_columns(
        **dict.fromkeys((FILLED, REPLACED), np.zeros(len(home)))
    )
    return Readings(series, "load and PV", ("This is a synthetic home, and nobody's readings.",))
