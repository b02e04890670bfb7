"""Tokens and passwords. They come from the environment or a file, and are never shown."""

import os
import re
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
        text, origin = _read(file, variable), str(file)
        if not text:
            raise InputError(f"{file} is empty. Write the token into it, or set {variable}.")
    if not text.isprintable():
        raise InputError(f"{origin} holds more than one line of text. Leave only the token in it.")
    return SecretStr(text) if text else None


def home_assistant_token(file: Path | None) -> SecretStr:
    if token := read_token(HOME_ASSISTANT_TOKEN, file):
        return token
    raise InputError(
        "Home Assistant needs a token. Create a long-lived access token in your profile there, "
        f"under Security. Then set {HOME_ASSISTANT_TOKEN} to it, or name a file that holds it."
    )


def holds_token(text: str) -> bool:
    """Home Assistant's tokens are JSON Web Tokens, which all start alike."""
    return bool(re.search(r"eyJ[\w-]{8,}\.[\w-]{8,}", text))


def _read(file: Path, variable: str) -> str:
    if holds_token(file.name):
        raise InputError(f"A token was given in place of a file's name. Set {variable} to it.")
    try:
        require_regular(file, _LARGEST_BYTES)
        return file.read_text("utf-8-sig", errors="replace").strip()
    except OSError as error:
        why = error.strerror or "this is not a small text file"
        raise InputError(f"{file}: {why}. Write the token into it, or set {variable}.") from None
