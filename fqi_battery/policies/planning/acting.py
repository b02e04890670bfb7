"""Playing a run on the slopes of a plan or a model, under whatever caps the site's imports."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.policies.planning.import_cap import import_cap
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.peak_planner import PeakPlanner
from fqi_battery.policies.planning.selling_pv import act
from fqi_battery.policies.planning.stage_cost import StageCost
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site


class Played(NamedTuple):
    costs: StageCost
    slopes: Floats
    rows: Ints
    """The row of `slopes` that each step acted on."""


def play_on_slopes(
    site: Site,
    episode: Episode,
    whole: Lookahead,
    rows: Ints,
    slopes_of: Callable[[Lookahead], Floats],
) -> Played:
    """`whole` and `rows` are those of `Lookahead.over`."""
    if site.conditions.scenario.tariff.peak:
        planner = PeakPlanner(site, whole, rows)
        slopes = planner.play(episode, lambda part: slopes_of(planner.lookahead(part)))
        return Played(whole.costs, slopes, np.arange(site.steps))
    lookahead = replace(whole, cap=import_cap(site.plant))
    slopes = slopes_of(lookahead)
    act(episode, lookahead, slopes, rows)
    return Played(lookahead.costs, slopes, rows)
