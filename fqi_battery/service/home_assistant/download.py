"""A home's past from Home Assistant as a file, for `import` and `assess`."""

import asyncio
import time
from pathlib import Path

import pandas as pd

from fqi_battery.series.timeline import iso_stamps
from fqi_battery.service.home_assistant.client import connect
from fqi_battery.service.home_assistant.discovery import Found, discover
from fqi_battery.service.home_assistant.meters import MeterHistory
from fqi_battery.service.settings import HomeAssistant


def download(home: HomeAssistant, days: int, path: Path) -> Found:
    """Write the hourly load and PV. The load has any car in it, and no battery."""

    async def fetch() -> Found:
        async with connect(home) as connection:
            found = await discover(connection)
            history = MeterHistory(connection, found.meters, found.timezone, days)
            series = await history.hours(time.time(), with_car=True)
        table = pd.DataFrame({"timestamp": iso_stamps(series), **series.columns})
        table.dropna().to_csv(path, index=False, float_format="%.5f")
        return found

    return asyncio.run(fetch())
