"""A new model against the present one, on the home's last weeks, which the new one has not seen.

`serve` runs this as a program. It reads its job as JSON, and writes its verdict as JSON.
"""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fqi_battery.control.planner import Planner
from fqi_battery.learning.holdout import Holdout
from fqi_battery.learning.model import load_model
from fqi_battery.learning.value.weather import takes_weather
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.timeline import HOUR_S, Series, offsets_in
from fqi_battery.series.window import AHEAD_HOURS, MEMORY_DAYS
from fqi_battery.service.settings import Prices
from fqi_battery.service.training import own_site, store, trained, whole_year
from fqi_battery.storage.place import Place

WEEKS, LEAST_KNOWN_SHARE = 4, 0.9
"""So many weeks are held out. They and as many before them need this share of their readings."""


def challenge(job: dict[str, Any]) -> dict[str, Any]:
    present, feeds = load_model(job["model"]), Prices.model_validate(job["feeds"])
    columns = {name: np.array(values) for name, values in job["columns"].items()}
    home = Series("Home Assistant", "Home Assistant", job["start_s"], HOUR_S, None, columns)
    home = replace(home, offset_s=offsets_in(job["zone"], home.times_s))
    planner = Planner(present, job["capacity_kwh"], job["zone"])
    sized = {"capacity_kwh": planner.battery(home, None, None).capacity_kwh}
    battery = planner.scenario.battery.model_copy(update=sized)
    scenario = planner.scenario.model_copy(update={"battery": battery})
    conditions = replace(present.conditions, scenario=scenario)

    held_out = len(home) - 7 * 24 * WEEKS - AHEAD_HOURS
    recent = home.rows(max(held_out - 24 * MEMORY_DAYS, 0), len(home))
    known = [recent.columns.get(x, np.full(len(recent), np.nan)) for x, feed in feeds if feed]
    known_hours = np.isfinite([recent["load_kw"], *known]).all(axis=0).sum()
    if known_hours < LEAST_KNOWN_SHARE * 24 * MEMORY_DAYS * 2 or held_out < 24 * MEMORY_DAYS:
        outcome = f"It needs eight weeks of readings and prices, and has {known_hours // 24} days."
        return {"is_better": False, "outcome": outcome}

    year = whole_year(home.rows(0, held_out), feeds, conditions, job["is_southern"])
    new = trained(own_site(year, feeds, conditions), takes_weather(present.info.features))
    weeks = Holdout.last(own_site(recent, feeds, conditions), WEEKS)
    old_profit, new_profit = (WEEKS * weeks.profit(one.policy) for one in (present, new))
    if is_better := new_profit > old_profit:
        store(new, Place(Path(job["out"])), force=True)
    lead = f"{abs(new_profit - old_profit):.2f} {scenario.tariff.currency}"
    result = "more, so it takes over" if is_better else "less, and is dropped"
    outcome = f"In the last {WEEKS} weeks, the new model would have saved {lead} {result}."
    return {"is_better": is_better, "outcome": outcome}


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        print(json.dumps(challenge(json.load(sys.stdin))))
    except InputError as error:
        sys.exit(" ".join(str(error).split()))
