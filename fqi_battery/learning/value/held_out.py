"""Playing a growing `value` model on the held-out weeks, whose features are worked out once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.value.homes import FeatureSet
from fqi_battery.learning.value.learner import Inputs
from fqi_battery.learning.value.regressor import SlopeTrees
from fqi_battery.policies.planning.across_laws import priced_across
from fqi_battery.policies.planning.import_cap import import_cap
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.peak_planner import Part, PeakPlanner
from fqi_battery.policies.planning.selling_pv import act
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site

Prepared: TypeAlias = Callable[[Episode, SlopeTrees], None]
"""Plays one site with any model."""


def prepare(
    sites: Sequence[Site],
    features: FeatureSet,
    forecaster: Forecaster,
    other_laws: Sequence[str] = (),
) -> dict[Site, Prepared]:
    prepare_one, prepared = _under_peak_charge if features.cap else _under_import_limit, {}
    for site in sites:
        lookahead, rows = Lookahead.over(site, forecaster)
        prepared[site] = prepare_one(site, priced_across(lookahead, other_laws), rows, features)
    return prepared


def _under_import_limit(site: Site, whole: Lookahead, rows: Ints, features: FeatureSet) -> Prepared:
    lookahead = replace(whole, cap=import_cap(site.plant))
    inputs, reserve = features.inputs(lookahead), features.reserve(lookahead)

    def play(episode: Episode, model: SlopeTrees) -> None:
        slopes = inputs.slopes(model.predict(inputs.x)) + reserve
        act(episode, lookahead, slopes, rows)

    return play


def _under_peak_charge(site: Site, whole: Lookahead, rows: Ints, features: FeatureSet) -> Prepared:
    planner = PeakPlanner(site, whole, rows)

    @cache
    def prepared(part: Part) -> tuple[Inputs, Floats | float]:
        lookahead = planner.lookahead(part)
        return features.inputs(lookahead), features.reserve(lookahead)

    def play(episode: Episode, model: SlopeTrees) -> None:
        def slopes_of(part: Part) -> Floats:
            inputs, reserve = prepared(part)
            return inputs.slopes(model.predict(inputs.x)) + reserve

        planner.play(episode, slopes_of)

    return play


@dataclass(frozen=True, eq=False)
class PreparedPolicy:
    """Acts as `ValuePolicy` does, but only on the sites that were prepared."""

    prepared: Mapping[Site, Prepared]
    model: SlopeTrees

    def play(self, site: Site, episode: Episode) -> None:
        self.prepared[site](episode, self.model)
