"""Which quantity each column stands for."""

import numpy as np

from fqi_battery.readers.channel import FILLED, Channel, Column, Request, choose
from fqi_battery.readers.document import listed


def assign_roles(columns: list[Column], request: Request) -> list[Channel]:
    marks = [one for one in columns if one.label == FILLED]
    columns = [one for one in columns if one not in marks]
    labels = [column.label for column in columns]
    request.document.numbered.update({column.position: column.label for column in columns})
    chosen = choose(labels, request)
    if left_out := [label for at, label in enumerate(labels) if at not in chosen and label]:
        request.document.facts.append(f"Columns left out: {listed(left_out)}.")
    return [one.channel(FILLED) for one in marks] + [
        columns[at].channel(quantity)
        if quantity != "soc" or request.keeps_battery
        else Channel("soc", labels[at], None, columns[at].stamps, np.ones(len(columns[at].values)))
        for at, quantity in chosen.items()
    ]
