"""Playing a growing `value` model on the held-out weeks, whose features are worked out once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.value.homes import FeatureSet
from fqi_battery.learning.value.learner import Inputs
from fqi_battery.learning.value.regressor import SlopeTrees
from fqi_battery.policies.planning.across_laws import priced_across
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.selling_pv import act
from fqi_battery.runtime.compiled import Ints
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site


class Prepared(NamedTuple):
    lookahead: Lookahead
    rows: Ints
    inputs: Inputs


def prepare(
    sites: Sequence[Site],
    features: FeatureSet,
    forecaster: Forecaster,
    other_laws: Sequence[str] = (),
) -> dict[Site, Prepared]:
    prepared = {}
    for site in sites:
        lookahead, rows = Lookahead.over(site, forecaster)
        lookahead = priced_across(lookahead, other_laws)
        prepared[site] = Prepared(lookahead, rows, features.inputs(lookahead))
    return prepared


@dataclass(frozen=True, eq=False)
class PreparedPolicy:
    """Acts as `ValuePolicy` does, but only on the sites that were prepared."""

    prepared: Mapping[Site, Prepared]
    model: SlopeTrees

    def play(self, site: Site, episode: Episode) -> None:
        lookahead, rows, inputs = self.prepared[site]
        slopes = inputs.slopes(self.model.predict(inputs.x))
        act(episode, lookahead, slopes, rows)
