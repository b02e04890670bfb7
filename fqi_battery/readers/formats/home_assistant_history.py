"""Home Assistant's history download: a row whenever an entity changes, and no units."""

from dataclasses import replace

import pyarrow.compute as pc

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request, choose
from fqi_battery.readers.tables.table import mark_of, numbers_of
from fqi_battery.readers.tables.table_times import read_times


def _read(request: Request) -> list[Channel]:
    assert request.grid
    grid, stamps, _ = read_times(request.grid, request)
    entity, state = map(request.header_words().index, ("entity id", "state"))
    entities, channels = grid.columns[entity].unique().to_pylist(), []
    for at, quantity in choose(entities, request).items():
        rows = pc.equal(grid.columns[entity], entities[at]).to_numpy(False)
        part = grid.take(rows)
        values, _ = numbers_of(part, state, mark_of(grid, [state], request), request)
        unit, its_stamps = (
            vocabulary.unit_in(entities[at]),
            replace(stamps.take(rows), mark="start"),
        )
        channels.append(Channel(quantity, entities[at], unit, its_stamps, values, "states"))
    return channels


LAYOUT = Layout(
    "Home Assistant history",
    lambda request: {"entity id", "state", "last changed"} <= set(request.header_words()),
    _read,
)
