"""The policy that `classic` learns. In each step it takes the choice with the highest Q."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from fqi_battery.learning.classic.advantage import (
    Advantage,
    Situations,
    SocRange,
    best_choice,
    choice_kw,
    describe_steps,
    fill_knots,
    values_at,
)
from fqi_battery.learning.classic.transitions import world_features
from fqi_battery.learning.value.homes import FeatureSet
from fqi_battery.learning.value.regressor import SlopeTrees
from fqi_battery.policies.planning.stage_cost import KNOTS
from fqi_battery.runtime.compiled import Floats, Ints, Records, inner_kernel
from fqi_battery.simulation.episode import Episode, advance, present
from fqi_battery.sites.site import Site


class DuelingQ(NamedTuple):
    """Q(σ, x, a) = W(σ, x) + A(σ, x, a)."""

    value: SlopeTrees
    advantage: Advantage

    @classmethod
    def from_files(cls, files: Sequence[bytes]) -> Self:
        return cls(SlopeTrees.from_files(files[:1]), Advantage.from_file(files[1]))

    def files(self) -> list[bytes]:
        return [*self.value.files(), self.advantage.file()]


@dataclass(frozen=True, eq=False)
class ClassicPolicy:
    q: DuelingQ
    features: FeatureSet
    value_label: ClassVar[str] = "Value of the stored energy ({currency})"

    def files(self) -> list[bytes]:
        return self.q.files()

    def play(self, site: Site, episode: Episode) -> None:
        _play(episode, *self._situations(site), np.empty(KNOTS))

    def request_kw(self, site: Site, episode: Episode) -> float:
        seen, rows = self._situations(site, first=site.steps - 1)
        return _request_kw(episode, seen, rows[0], np.empty(KNOTS))

    def values(self, site: Site, outcomes: Records) -> Floats:
        """W at the SoC after each step, less W at the lowest SoC."""
        seen, rows = self._situations(site)
        value = values_at(seen.slopes[rows], seen.socs, outcomes["soc"].astype(np.float32))
        return site.plant.pack.rated_kwh * value

    def _situations(self, site: Site, first: int = 0) -> tuple[Situations, Ints]:
        """Each distinct situation from this step on, and which of them each step is in."""
        (window, steps), plant = site.window(), site.plant
        distinct, examples, rows = np.unique(steps[first:], return_index=True, return_inverse=True)
        inputs = site.inputs[(first + examples) % len(site.series)]
        slopes = self.q.value.predict(world_features(self.features, window, plant, distinct))
        socs = SocRange(plant.pack.min_soc, plant.pack.max_soc)
        return self.q.advantage.at(describe_steps(plant, inputs), slopes, socs), rows


@inner_kernel
def _request_kw(episode: Episode, seen: Situations, row: int, knot_values: Floats) -> float:
    fill_knots(seen.slopes[row], seen.socs, knot_values)
    choice, _ = best_choice(seen, row, knot_values, episode.battery[0].soc)
    return choice_kw(choice, present(episode), episode.plant)


@inner_kernel
def _play(episode: Episode, seen: Situations, rows: Ints, knot_values: Floats) -> None:
    for row in rows:
        advance(episode, _request_kw(episode, seen, row, knot_values))
