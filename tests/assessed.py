"""Homes for tests of `assess`."""

from fqi_battery.assessment.home import AssessedHome
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes

TIME_OF_USE = {
    "battery": {"preset": "home-lfp"},
    "grid": {"charge_from_grid": True},
    "tariff": {
        "sell": 0.05,
        "buy": {
            "default": 0.28,
            "periods": [
                {"price": 0.12, "start": "00:00", "end": "06:00"},
                {"price": 0.45, "start": "16:00", "end": "21:00"},
            ],
        },
    },
}


def assessed_home(days=365, seed=0, first_day=0, **settings):
    """A synthetic home, by default on a time-of-use tariff."""
    scenario = Scenario.model_validate(TIME_OF_USE | settings)
    (series,) = load_homes((), scenario, [seed])
    series = series.rows(24 * first_day, 24 * (first_day + days))
    return AssessedHome(series, load_conditions(scenario), scenario)
