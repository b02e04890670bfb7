"""A model is replaced only by one that scores better on weeks that it has not seen."""

import asyncio
import json
from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.assessment.own_history import Effort
from fqi_battery.policies.rules import ONLY_GRID
from fqi_battery.service import challenger, retraining, training
from fqi_battery.service.retraining import Retraining, current_model
from tests.service.simulated_home import ZONE, SimulatedHome, berlin_site

pytestmark = pytest.mark.xdist_group("serve")


def retrain(folder, model, has_past_prices):
    home = SimulatedHome(berlin_site(folder, "2023-03-01", days=100), step_minutes=60)
    settings = {"retrain": {"every_days": 30}, "model": model.folder}
    service, settings = home.service(folder, model, **settings), home.settings(folder, **settings)
    runs = Retraining(settings, home, service.prices, service.folder, ZONE.key)

    async def run():
        for day in range(70):
            if day >= 40:
                assert (runs.poll(home.now), runs.task) == (None, None)
            for _ in range(24):
                if has_past_prices and home.steps % 12 == 0:
                    await service.prices.refresh(home, home.now)
                home.advance()
        runs.poll(home.now)
        await runs.task
        return runs.poll(home.now)

    better = asyncio.run(run())
    outcome = json.loads((folder / "state" / "retraining.json").read_text())["outcome"]
    return better, outcome, current_model(settings)


def test_the_child_process_waits_for_eight_weeks_of_prices(berlin_model, tmp_path):
    better, outcome, folder = retrain(tmp_path, berlin_model, has_past_prices=False)
    assert (better, folder) == (None, berlin_model.folder)
    assert "needs eight weeks" in outcome


@pytest.mark.parametrize("idle", ["old", "new"])
def test_the_better_model_stays(berlin_model, tmp_path, monkeypatch, idle):
    """One of the two never uses the battery."""
    sites = []

    def trained(site, takes_forecasts):
        sites.append(site)
        model = training.trained(site, takes_forecasts) if idle == "old" else berlin_model
        return replace(model, policy=ONLY_GRID) if idle == "new" else model

    async def in_this_process(job):
        return challenger.challenge(json.loads(job))

    monkeypatch.setattr(training, "EFFORT", Effort(iterations=3, rows=2000))
    monkeypatch.setattr(retraining, "_in_a_child", in_this_process)
    monkeypatch.setattr(challenger, "trained", trained)
    if idle == "old":
        monkeypatch.setattr(
            challenger, "load_model", lambda _: replace(berlin_model, policy=ONLY_GRID)
        )
    better, outcome, folder = retrain(tmp_path, berlin_model, has_past_prices=True)
    assert ("takes over" in outcome, bool(better)) == (idle == "old", idle == "old"), outcome
    assert folder == (better or berlin_model).folder
    assert sites[0].series.local_s[-1] < np.datetime64("2023-04-11", "s").astype(int)
