"""The parts of the bill that are not settled within a step, as parts of the reward."""

from typing import NamedTuple, Self

import numpy as np

from fqi_battery.envs.transition import Batteries, World
from fqi_battery.runtime.compiled import Records, inner_kernel
from fqi_battery.simulation.bill import ENTRY, LEDGER, Terms, book
from fqi_battery.simulation.meter import settle
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.site import Site


class Accounts(NamedTuple):
    terms: Terms
    ledgers: Records
    """Two for each episode: its own, and that of a battery that rests."""
    entries: Records

    @classmethod
    def of(cls, site: Site, count: int) -> Self:
        return cls(Terms.of(site), np.zeros((count, 2), LEDGER), np.zeros(2, ENTRY))


@inner_kernel
def book_step(world: World, accounts: Accounts, batteries: Batteries) -> None:
    """Add the entries of the step that was just taken to its `results`."""
    terms, plant = accounts.terms, world.plant
    own, resting = accounts.entries[0], accounts.entries[1]
    for index in range(len(batteries.states)):
        step, result = batteries.states[index].steps - 1, batteries.results[index]
        row = (batteries.starts[index] + step) % len(world.inputs)
        now, date, out = world.inputs[row], terms.dates[row], batteries.outcomes[index, step]
        idle = settle(net_load_kw(now.load_kw, now.pv_kw, plant), now.buy, now.sell, plant.grid)
        book(terms, accounts.ledgers[index, 0], date, now, out.grid_kw + out.unserved_kw, own)
        book(terms, accounts.ledgers[index, 1], date, now, idle.grid_kw + idle.unserved_kw, resting)
        added = own.net_metering + own.standing + own.peak
        out.cash += added
        result.energy += added
        result.reward += added
        result.resting += resting.net_metering + resting.standing + resting.peak
