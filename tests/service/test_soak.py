"""`make test` soaks the days around both clock changes, and `make test-soak` a whole year."""

import os

import pytest

from tests.service.simulated_home import IMPORT_LIMIT_KW, SimulatedHome, berlin_site
from tests.service.soak import MEAN_DAYS_APART, leads, soak

pytestmark = pytest.mark.xdist_group("serve")
DAYS = int(os.environ.get("SOAK_DAYS", 0))
PERIODS = [("2023-01-01", DAYS)] if DAYS else [("2023-03-24", 5), ("2023-10-26", 5)]
EXPECTED = ("is unavailable", "is down", "has no buy price", "are late")


@pytest.mark.parametrize(("first_day", "days"), PERIODS)
def test_a_home_where_things_go_wrong(berlin_model, tmp_path, first_day, days):
    site = berlin_site(tmp_path, first_day, days)
    home = SimulatedHome(site)
    record = soak(home, tmp_path, berlin_model)
    ours, reports = leads(home, site, berlin_model)
    settled_mb, last_mb = record.memory_mb[days // 6], record.memory_mb[-1]
    print(
        f"\nLead over self-use: {ours:.2f} of the report's {reports:.2f}. Memory: {settled_mb:.0f} "
        f"to {last_mb:.0f} MB. Changes: {record.writes.total() / days:.1f} a day, at most "
        f"{max(record.writes.values())}. Restored by the blueprint: {record.restored_by_blueprint}."
        f"\n{dict(record.faults)}\n{dict(record.modes)}"
    )
    assert record.faults.keys() == MEAN_DAYS_APART.keys()
    assert record.fallback_steps > 0
    assert [x for x in record.messages if not any(words in x for words in EXPECTED)] == []
    assert len(record.modes) > 2
    assert record.overdue_steps == 0
    assert max(record.writes.values()) <= 40
    assert home.outcomes["grid_kw"].max() <= IMPORT_LIMIT_KW
    if DAYS:
        assert ours >= 0.9 * reports > 0
        assert not last_mb > 1.03 * settled_mb
    else:
        # In so few days, the energy that is left at the end would sway the share.
        assert ours > 0.5 * reports > 0
