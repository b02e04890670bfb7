"""`make test-live`: a real Home Assistant, and a real broker."""

import json
import os
from contextlib import ExitStack

import pytest

from tests.live.energy import fill_energy_dashboard
from tests.live.programs import Broker, HomeAssistant
from tests.service import story
from tests.service.stand_in import RECORDING, record

pytestmark = pytest.mark.skipif("LIVE_ENV" not in os.environ, reason="`make test-live` runs this")


@pytest.fixture
def home(tmp_path):
    with HomeAssistant(tmp_path / "home") as home:
        fill_energy_dashboard(home)
        yield home


def shape(value):
    if isinstance(value, dict):
        return {key: shape(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return {json.dumps(shape(inner), sort_keys=True, default=sorted) for inner in value}
    return "number" if type(value) in (int, float) else type(value).__name__


def test_the_stand_in_has_the_real_answers(home):
    """After a new release of Home Assistant, set RECORD=1 to take its answers."""
    answers = record(home)
    if os.environ.get("RECORD"):
        RECORDING.write_text(json.dumps(answers, indent=1) + "\n")
    assert shape(answers) == shape(json.loads(RECORDING.read_text()))


@pytest.mark.parametrize("by", ["api", "mqtt"])
def test_an_owners_first_day(home, by, tmp_path, monkeypatch):
    path = story.set_up(home, tmp_path, monkeypatch)
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(tmp_path / "broker")) if by == "mqtt" else None
        if broker:
            home.use_broker(broker)
        else:
            story.watch(home, path)
        story.drive(home, path, broker)
