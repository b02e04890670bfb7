"""One tiny assessment that all tests share."""

import pytest


@pytest.fixture(scope="session")
def assessment():
    """Two sizes for a synthetic year, after very little training."""
    from fqi_battery.assessment.evaluate import evaluate
    from fqi_battery.assessment.own_history import Effort
    from fqi_battery.assessment.results import Quote
    from tests.assessed import assessed_home

    quotes = [Quote(3.0, 900.0), Quote(8.0, 6000.0, power_kw=3.0)]
    return evaluate(assessed_home(), quotes, effort=Effort(iterations=10, rows=4000))


@pytest.fixture
def little_training(monkeypatch):
    """For tests that run `assess` from its flags."""
    from fqi_battery.assessment import evaluate, own_history

    monkeypatch.setattr(evaluate, "EFFORT", own_history.Effort(iterations=3, rows=1000))
