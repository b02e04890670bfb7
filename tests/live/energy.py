"""Filling a new Home Assistant with an Energy dashboard and its past."""

import numpy as np
import pandas as pd

from tests.homes import readings
from tests.service.remote import wait_until

METER_KWH = 5000  # What each meter of configuration.yaml reads.
ENERGY_SOURCES = [
    {
        "type": "grid",
        "flow_from": [
            {
                "stat_energy_from": "sensor.grid_import",
                "entity_energy_price": "sensor.nordpool",
                "number_energy_price": None,
            }
        ],
        "flow_to": [
            {
                "stat_energy_to": "sensor.grid_export",
                "entity_energy_price": None,
                "number_energy_price": 0.08,
            }
        ],
        "power": [{"stat_rate": "sensor.grid_power"}],
        "cost_adjustment_day": 0,
    },
    {"type": "solar", "stat_energy_from": "sensor.pv_energy", "stat_rate": "sensor.pv_power"},
    {
        "type": "battery",
        "stat_energy_from": "sensor.battery_discharge",
        "stat_energy_to": "sensor.battery_charge",
        "stat_rate": "sensor.battery_power",
    },
]


def metered_kwh(hours):
    """Each UTC day is the same day of `readings`. The battery takes half of the net load."""
    load, pv = (values[hours.hour] for values in readings(days=1))
    half = (load - pv) / 2
    bought, sold = np.maximum(half, 0), np.maximum(-half, 0)
    return {
        "sensor.grid_import": bought,
        "sensor.grid_export": sold,
        "sensor.pv_energy": pv,
        "sensor.battery_discharge": bought,
        "sensor.battery_charge": sold,
    }


def fill_energy_dashboard(home, days=63):
    home.command("energy/save_prefs", energy_sources=ENERGY_SOURCES)
    last = pd.Timestamp.now("UTC").floor("h") - pd.Timedelta(hours=1)
    hours = pd.date_range(end=last, periods=24 * days, freq="h")
    for meter, kwh in metered_kwh(hours).items():
        # The sums end at 0, which is where the recorder's own start.
        sums = (kwh.cumsum() - kwh.sum()).round(4)
        rows = [
            {"start": hour.isoformat(), "state": METER_KWH + total, "sum": total}
            for hour, total in zip(hours, sums, strict=True)
        ]
        metadata = {"statistic_id": meter, "source": "recorder", "name": None, "mean_type": 0}
        metadata |= {"unit_of_measurement": "kWh", "unit_class": "energy", "has_sum": True}
        home.command("recorder/import_statistics", metadata=metadata, stats=rows)
    query = {"start_time": last.isoformat(), "statistic_ids": [meter], "period": "hour"}
    wait_until(lambda: home.command("recorder/statistics_during_period", **query), "the import")
