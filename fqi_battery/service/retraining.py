"""Training again on the home's own history, in a child process."""

import datetime as dt
from pathlib import Path

from fqi_battery.service.home_assistant.connection import Connection
from fqi_battery.service.settings import ServeSettings


def current_model(settings: ServeSettings) -> Path:
    return settings.model


async def retrain_if_due(settings: ServeSettings, connection: Connection, now: dt.datetime) -> bool:
    return False
