"""Tokens and passwords. They come from the environment or a file, and are never shown."""

import os
from pathlib import Path

from pydantic import SecretStr

from fqi_battery.runtime.errors import InputError
from fqi_battery.storage.disk import require_regular

HOME_ASSISTANT_TOKEN = "FQI_BATTERY_HA_TOKEN"
HTTP_TOKEN = "FQI_BATTERY_HTTP_TOKEN"
MQTT_PASSWORD = "FQI_BATTERY_MQTT_PASSWORD"
_LARGEST_BYTES = 65_536


def read_token(variable: str, file: Path | None) -> SecretStr | None:
    """The environment variable if it is set, and otherwise the file's one line."""
    text, origin = os.environ.get(variable, "").strip(), variable
    if not text and file is not None:
        require_regular(file, _LARGEST_BYTES)
        text, origin = file.read_text("utf-8-sig", errors="replace").strip(), str(file)
        if not text:
            raise InputError(f"{file} is empty. Write the token into it, or set {variable}.")
    if not text.isprintable():
        raise InputError(f"{origin} holds more than one line of text. Leave only the token in it.")
    return SecretStr(text) if text else None
