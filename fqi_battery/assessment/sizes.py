"""The sizes that are worth trying for a home, if its owner has no quotes."""

import numpy as np

from fqi_battery.assessment.home import AssessedHome
from fqi_battery.series.timeline import DAY_S, HOUR_S

LADDERS_KWH = (
    (1.0, 2.0, 3.0, 4.0, 5.0),
    (2.0, 3.0, 5.0, 7.5, 10.0),
    (2.5, 5.0, 7.5, 10.0, 15.0),
    (5.0, 7.5, 10.0, 15.0, 20.0),
    (5.0, 10.0, 15.0, 20.0, 30.0),
)
"""Round sizes, near those on sale. For a larger site they are multiplied by a power of ten."""
LARGEST_HOME_KWH = 90
"""An electrically heated home may shift this much on a winter day, but would not buy that size."""
BUSY_DAY = 0.9
"""The largest size holds what a battery could shift on this quantile of the days."""
SHIFTED_SHARE = 0.5
"""The share of a day's import that a battery is taken to buy in other hours, if it may."""


def default_sizes(home: AssessedHome) -> tuple[float, ...]:
    """Five sizes, from a small one to one that a busy day would fill and empty."""
    series = home.series
    per_day = DAY_S // series.step_s
    net_kwh = (series["load_kw"] - series["pv_kw"]) * series.step_s / HOUR_S
    days = net_kwh[: len(net_kwh) // per_day * per_day].reshape(-1, per_day)
    bought, spare = np.maximum(days, 0).sum(axis=1), np.maximum(-days, 0).sum(axis=1)
    shifted = np.minimum(bought, spare)
    if home.scenario.grid.charge_from_grid or not spare.any():
        shifted = np.maximum(shifted, SHIFTED_SHARE * bought)
    largest, scale = float(np.quantile(shifted, BUSY_DAY)), 1
    while largest > scale * LARGEST_HOME_KWH:
        scale *= 10
    ladder = next((one for one in LADDERS_KWH if scale * one[-1] >= largest), LADDERS_KWH[-1])
    return tuple(scale * size for size in ladder)
