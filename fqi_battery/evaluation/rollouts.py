"""Every policy on every site, through the one simulator."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from joblib import delayed

from fqi_battery.evaluation.laws import under_other_laws
from fqi_battery.evaluation.penalties import penalties_in
from fqi_battery.evaluation.policies import (
    NO_FUNCTIONS,
    TIMER_RULE,
    UserFunctions,
    baseline_name,
    built_in_forecaster,
    policies_to_score,
)
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.samples import Sample, Values, condense, sample_of_run
from fqi_battery.evaluation.scores import (
    Calendar,
    NoBattery,
    Score,
    common_calendar,
    played_weeks,
    score_run,
    score_without_battery,
)
from fqi_battery.evaluation.trace import Recorder
from fqi_battery.evaluation.usage import Scales, Usage, common_scales, usage_of_run
from fqi_battery.forecasting.surprise import surprises_kw
from fqi_battery.learning.model import Model
from fqi_battery.policies.timer import TimerRule
from fqi_battery.policies.user_policy import UserPolicy
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.runtime.parallel import Cluster, in_order
from fqi_battery.runtime.progress import Progress, silent
from fqi_battery.simulation.episode import Policy, simulate
from fqi_battery.sites.site import Site

MOST_THREADS = 8
"""Each thread holds a whole run in memory."""
MOST_STEPS_HELD = 5_000_000
"""The steps of all the runs that are in memory at once, unless one run alone is longer."""


@runtime_checkable
class Valuing(Protocol):
    @property
    def value_label(self) -> str:
        """What the values are."""

    def values(self, site: Site, outcomes: Records) -> Floats:
        """The value that a learned policy estimated at each step."""


class _Run(NamedTuple):
    score: Score
    under_other_laws: dict[str, Score]
    usage: Usage
    sample: Sample | None
    values: Values | None
    outcomes: Records | None
    requests_kw: Floats | None


def score_all(
    models: Mapping[str, Model],
    sites: Sequence[Site],
    record: Recorder | None = None,
    progress: Progress = silent,
    cluster: Cluster = None,
    own: UserFunctions = NO_FUNCTIONS,
) -> Results:
    """Play the models, the user's policies and the baselines. The first site is shown close up."""
    policies, calendar = policies_to_score(models, sites, own), common_calendar(sites)
    scales, pairs = common_scales(sites), list(product(sites, policies))
    play = partial(_play, calendar=calendar, scales=scales, traced=record is not None)
    _, forecaster = built_in_forecaster(models, sites[0].conditions.scenario)
    penalises_errors = "forecast_error_penalty" in penalties_in(sites[0].conditions.scenario)

    def all_tasks() -> Iterator[object]:
        for site in sites:
            surprise_kw = surprises_kw(site, forecaster) if penalises_errors else None
            for name, policy in policies.items():
                task = partial(play, site, policy, site is sites[0], surprise_kw)
                # A user's function may keep state, so it is played here and now, in this thread.
                yield delayed(_Run)(*task()) if own.are_called_by(name) else delayed(task)()

    # A traced run stays in memory until it is written.
    batch = _runs_held(sites) if record and not cluster else len(pairs)
    tasks, threads = all_tasks(), threads_for(sites)
    batches = (islice(tasks, batch) for _ in range(0, len(pairs), batch))
    runs = (run for some in batches for run in in_order(some, threads, cluster))

    scores: dict[str, list[Score]] = {name: [] for name in policies}
    rescored: dict[str, dict[str, list[Score]]] = {}
    usage: dict[str, Usage] = {}
    samples: dict[str, Sample] = {}
    values: dict[str, Values] = {}
    requests: dict[str, list[Floats]] = {}
    progress("Scoring", 0, len(pairs))
    for done, ((site, name), run) in enumerate(zip(pairs, runs, strict=True), 1):
        scores[name].append(run.score)
        for law, score in run.under_other_laws.items():
            rescored.setdefault(law, {}).setdefault(name, []).append(score)
        usage[name] = run.usage.plus(usage[name]) if name in usage else run.usage
        if run.sample is not None:
            samples[name] = run.sample
        if run.values is not None:
            values[name] = run.values
        if run.requests_kw is not None:
            requests.setdefault(name, []).append(run.requests_kw)
        if record and run.outcomes is not None:
            record(name, site, run.outcomes)
        progress("Scoring", done, len(pairs))

    played = played_weeks(sites, calendar)

    def by_week(scores: Mapping[str, Sequence[Score]]) -> Floats:
        return np.stack([_mean_weeks(scores[name])[played] for name in policies], axis=1)

    no_battery = [score_without_battery(site, calendar) for site in sites]
    timer = policies.get(baseline_name(TIMER_RULE, [*models, *own.policies]))
    results = Results(
        models=models,
        sites=sites,
        marks_s=calendar.marks_s,
        scores=scores,
        by_week=by_week(scores),
        no_battery=no_battery,
        no_battery_by_week=_mean_weeks(no_battery)[played],
        usage=usage,
        scales=scales,
        samples=samples,
        values=values,
        own=own,
        requests=requests,
        timer=timer if isinstance(timer, TimerRule) else None,
    )
    others = {law: replace(results, scores=x, by_week=by_week(x)) for law, x in rescored.items()}
    return replace(results, under_other_laws=others)


def threads_for(sites: Sequence[Site]) -> int:
    return min(MOST_THREADS, _runs_held(sites))


def _runs_held(sites: Sequence[Site]) -> int:
    return max(MOST_STEPS_HELD // max(site.steps for site in sites), 1)


def _play(
    site: Site,
    policy: Policy,
    close_up: bool,
    surprise_kw: Floats | None,
    calendar: Calendar,
    scales: Scales,
    traced: bool,
) -> _Run:
    outcomes = simulate(site, policy)
    sample = sample_of_run(site, outcomes) if close_up else None
    values = None
    if close_up and isinstance(policy, Valuing):
        values = condense(site, policy.value_label, policy.values(site, outcomes))
    score = score_run(site, outcomes, calendar, surprise_kw)
    usage = usage_of_run(site, outcomes, scales)
    reworn = under_other_laws(site, outcomes)
    others = {law: score_run(other, worn, calendar) for law, other, worn in reworn}
    asked_kw = outcomes["requested_kw"][: len(site.series)]
    requests_kw = asked_kw.copy() if isinstance(policy, UserPolicy) else None
    return _Run(score, others, usage, sample, values, outcomes if traced else None, requests_kw)


def _mean_weeks(scores: Sequence[Score | NoBattery]) -> Floats:
    return np.mean([score.weekly_profit for score in scores], axis=0)
