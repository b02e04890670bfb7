"""The rule of thumb for a regulation contract."""

from dataclasses import dataclass

from fqi_battery.runtime.compiled import inner_kernel
from fqi_battery.simulation.episode import Episode, advance, present
from fqi_battery.sites.site import Site


@dataclass(frozen=True)
class Follow:
    """Asks for what the signal asks, whatever the price and the wear."""

    def play(self, site: Site, episode: Episode) -> None:
        _follow_signal(episode)


@inner_kernel
def _follow_signal(episode: Episode) -> None:
    for _ in range(len(episode.outcomes)):
        advance(episode, present(episode).fr_signal * episode.plant.contract.capacity_kw)
