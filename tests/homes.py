"""Small homes and sites for tests."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import Series
from fqi_battery.simulation.episode import advance
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.site import build_sites
from fqi_battery.storage.place import Place

NEW_YEAR_2023_S = 1_672_531_200
NO_WEAR = {"price_per_kwh": 0}
REAL_DATA = Path(__file__).parents[2] / "shared" / "data"
needs_real_data = pytest.mark.skipif(not REAL_DATA.is_dir(), reason="the real data are not here")


def readings(seed=0, days=20, minutes=60):
    rng, per_day = np.random.default_rng(seed), 24 * 60 // minutes
    hours = np.arange(days * per_day) * minutes / 60
    sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0)
    load = rng.uniform(0.1, 0.6, len(hours)) + 0.8 * (hours % 24 >= 18)
    pv = 3 * sun * np.repeat(rng.uniform(0.2, 1.0, days), per_day)
    return load.round(3), pv.round(3)


def write_home(path, seed=0, days=20, minutes=60, start="2023-01-01", tz=None):
    load, pv = readings(seed, days, minutes)
    stamps = pd.date_range(start, periods=len(load), freq=f"{minutes}min", tz=tz)
    return write_series(path, stamps, load_kw=load, pv_kw=pv)


def write_series(path, stamps, **columns):
    text = [stamp.isoformat() for stamp in stamps]
    pd.DataFrame({"timestamp": text, **columns}).to_csv(path, index=False)
    return path


def files_of(location):
    """All that a folder or URL holds."""
    place = Place.at(location)
    return {path: (place / path).read() for path in place.files()}


def site_of(load, pv, minutes=60, years=None, columns=None, **settings):
    """A site that runs these readings once, or for so many years."""
    columns = {"load_kw": load, "pv_kw": pv, **(columns or {})}
    columns = {name: np.asarray(values, float) for name, values in columns.items()}
    home = Series("home", "home", NEW_YEAR_2023_S, 60 * minutes, None, columns)
    scenario = Scenario(**{"time": {"repeat": years is not None}} | settings)
    return build_sites([home], load_conditions(scenario), years or 1)[0]


class Requests:
    """The policy that asks for these powers in turn."""

    def __init__(self, powers_kw):
        self.powers_kw = powers_kw

    def play(self, site, episode):
        for power_kw in self.powers_kw:
            advance(episode, float(power_kw))
