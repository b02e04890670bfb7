"""Which policies and forecasters a report compares, and under which names."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.forecasting.user_forecaster import ForecastFunction, UserForecaster
from fqi_battery.forecasting.weather import WeatherForecaster
from fqi_battery.learning.model import Model
from fqi_battery.learning.value.weather import takes_weather
from fqi_battery.policies.idle import SIMPLE_RULES
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.rules import BASELINES, Follow
from fqi_battery.policies.timer import TimerRule
from fqi_battery.policies.tuning import tune_rule, tune_timer
from fqi_battery.policies.user_policy import PolicyFunction, UserPolicy
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import Policy
from fqi_battery.simulation.recorded import Recorded
from fqi_battery.sites.site import Site

AGENT, HINDSIGHT, NO_BATTERY = "Agent", "Hindsight", "No battery"
RECORDED, RESTING, FOLLOW = "Recorded", "OnlyGrid", "Follow"
NET_LOAD_RULES = ("OnlyBattery", "SoC20-80", "TunedRule")
TIMER_RULE, SCENARIO_MPC = "TimerRule", "ScenarioMPC"
"""A model or a user's policy may have one of these names. See `baseline_name`."""
RESERVED_NAMES = (*BASELINES, FOLLOW, "TunedRule", "MPC", HINDSIGHT, RECORDED, NO_BATTERY)


@dataclass(frozen=True)
class UserFunctions:
    """The policies, by name, and the forecaster for MPC that a user adds to a report."""

    policies: Mapping[str, PolicyFunction] = field(default_factory=dict)
    forecaster: ForecastFunction | None = None

    def check(self, model_names: Collection[str], scenario: Scenario) -> None:
        if not isinstance(self.policies, Mapping) or not all(map(callable, self.policies.values())):
            raise InputError('policies: give functions by name, as in policies={"Mine": function}.')
        for name in self.policies:
            if not (isinstance(name, str) and name.isprintable() and name.strip()):
                raise InputError(f"policies: {name!r} cannot be a name. Give one line of text.")
            if name in (*RESERVED_NAMES, *model_names):
                raise InputError(f"policies: {name} is a baseline's or a model's name. Rename it.")
        if self.forecaster is not None and not callable(self.forecaster):
            raise InputError("forecaster: give a function from the past to (load_kw, pv_kw).")
        if self.forecaster is not None and scenario.site.kind == "market":
            raise InputError("forecaster: a market has no load or PV to forecast. Leave it out.")

    def are_called_by(self, name: str) -> bool:
        return name in self.policies or (name == "MPC" and self.forecaster is not None)


NO_FUNCTIONS = UserFunctions()


def left_out(scenario: Scenario) -> tuple[str, ...]:
    """The rules that have nothing to follow here. They are scored, but not shown."""
    return NET_LOAD_RULES if scenario.site.kind == "market" else ()


def simple_rules(scenario: Scenario) -> list[str]:
    """The rules that need no fitting. The last is the usual rule of thumb."""
    names = [name for name in BASELINES if name not in left_out(scenario)]
    return [*names, FOLLOW] if scenario.regulation.signal else names


def baseline_name(name: str, candidates: Collection[str]) -> str:
    """A model or a user's policy keeps its name, and the baseline of that name gives way."""
    while name in candidates:
        name += " (baseline)"
    return name


def model_names(folders: Sequence[Path]) -> list[str]:
    """One model is `Agent`. Several take their folders' names, made distinct where they clash."""
    if len(folders) == 1:
        return [AGENT]
    folders = [folder.absolute() for folder in folders]
    uses = Counter([*RESERVED_NAMES, *(folder.name for folder in folders)])
    names: list[str] = []
    for folder in folders:
        stem = folder.name if uses[folder.name] == 1 else f"{folder.parent.name}/{folder.name}"
        name, number = stem, 1
        while name in names:
            number += 1
            name = f"{stem} ({number})"
        names.append(name)
    return names


def built_in_forecaster(models: Mapping[str, Model], scenario: Scenario) -> tuple[str, Forecaster]:
    """The first model's forecaster, or else one that needs no training, with its method's name."""
    if first := next(iter(models.values()), None):
        return first.conditions.scenario.forecast.method, first.forecaster
    if scenario.forecast.method == "columns":
        return "columns", OwnColumns()
    return "typical-day", TypicalDay()


def planners_forecaster(models: Mapping[str, Model], scenario: Scenario) -> tuple[str, Forecaster]:
    """If a model takes weather forecasts, the planners that it is compared with get them too."""
    method, forecaster = built_in_forecaster(models, scenario)
    if method == "typical-day" and any(takes_weather(m.info.features) for m in models.values()):
        return "weather", WeatherForecaster()
    return method, forecaster


def forecasters_to_score(
    models: Mapping[str, Model], scenario: Scenario, own: UserFunctions = NO_FUNCTIONS
) -> dict[str, Forecaster]:
    """MPC plans on the first of these."""
    users = {} if own.forecaster is None else {"user": UserForecaster(own.forecaster)}
    method, built_in = planners_forecaster(models, scenario)
    yesterday = TypicalDay(days=1, fade_per_hour=0.0)
    # The built-in one may itself be the typical day, which then has a single row.
    return {
        **users,
        method: built_in,
        "typical-day": TypicalDay(),
        "same hour yesterday": yesterday,
    }


def policies_to_score(
    models: Mapping[str, Model], sites: Sequence[Site], own: UserFunctions = NO_FUNCTIONS
) -> dict[str, Policy]:
    """The models and the user's policies, and then the baselines that apply to these sites."""
    scenario, first = sites[0].conditions.scenario, next(iter(models.values()), None)
    timer: dict[str, Policy] = {}
    ensemble: dict[str, Policy] = {}
    if scenario.site.kind != "market":
        taken, (_, forecaster) = [*models, *own.policies], planners_forecaster(models, scenario)
        timer[baseline_name(TIMER_RULE, taken)] = _timer_rule(first, sites)
        ensemble[baseline_name(SCENARIO_MPC, taken)] = ScenarioMPC(forecaster)
    return {
        **{name: model.policy for name, model in models.items()},
        **{name: UserPolicy(name, function) for name, function in own.policies.items()},
        **({RECORDED: Recorded()} if all(site.recording for site in sites) else {}),
        **SIMPLE_RULES,
        **({FOLLOW: Follow()} if scenario.regulation.signal else {}),
        **({"TunedRule": first.tuned_rule} if first else {}),
        **timer,
        "MPC": MPC(next(iter(forecasters_to_score(models, scenario, own).values()))),
        **ensemble,
        HINDSIGHT: Hindsight(),
    }


def _timer_rule(model: Model | None, sites: Sequence[Site]) -> TimerRule:
    """The model's timer. If it could not tune one, the sites that will be scored serve for that."""
    if model is None:
        return tune_timer(sites, tune_rule(sites))
    trained = model.conditions.scenario
    had_cheap_hours = trained.grid.charge_from_grid and not isinstance(trained.tariff.buy, float)
    has_peak = sites[0].conditions.scenario.tariff.peak is not None
    if model.timer_rule and (trained.tariff.peak if has_peak else had_cheap_hours):
        return model.timer_rule
    return tune_timer(sites, model.tuned_rule)


def fitted_on_synthetic_data(models: Mapping[str, Model], own: UserFunctions) -> list[str]:
    """The models that were trained on synthetic data, and the baselines that share their fit."""
    names = [name for name, model in models.items() if model.info.made_up]
    if (first := next(iter(models.values()), None)) and first.info.made_up:
        scenario, taken = first.conditions.scenario, [*models, *own.policies]
        names += ["TunedRule", baseline_name(TIMER_RULE, taken)]
        if scenario.forecast.method in ("xgboost", "vmd-lstm") and scenario.site.kind != "market":
            names.append(baseline_name(SCENARIO_MPC, taken))
            names += ["MPC"] if own.forecaster is None else []
    return names
