import numpy as np
import pytest

from fqi_battery.evaluation.intervals import bootstrap, expanded_tail

NO_WEEKS = np.zeros((1, 2))


@pytest.mark.parametrize(("count", "tail"), [(5, 0.0010), (10, 0.0086), (20, 0.0159)])
def test_small_samples_cut_less_from_each_end(count, tail):
    # Φ(−t √(n / (n − 1))), with t = 2.776, 2.262 and 2.093 from a table.
    assert expanded_tail(count) == pytest.approx(tail, abs=1e-4)


def test_the_interval_is_close_to_students():
    # The mean of 1 to 20 is 10.5, and its t-interval 10.5 ± 2.769.
    profits = np.stack([np.arange(1.0, 21.0), np.zeros(20)], axis=1)
    assert bootstrap(profits, NO_WEEKS).difference(0, 1) == pytest.approx(
        (10.5, 7.731, 13.269), abs=0.15
    )


def test_pairing_removes_what_the_policies_share():
    homes = np.array([-3000.0, -100.0, -1500.0, -800.0, -9000.0])
    lead = bootstrap(np.stack([homes + 2, homes], axis=1), NO_WEEKS).difference(0, 1)
    assert lead == pytest.approx((2, 2, 2))
    assert not lead.holds_zero


def test_a_few_homes_fall_back_on_weeks_and_the_interval_is_for_their_sum():
    # 52 weeks of 0 or 2 sum to 52, with a t-interval of ± 2.008 × 1.0098 × √52 = 14.6.
    weeks = np.stack([np.tile([0.0, 2.0], 26), np.zeros(52)], axis=1)
    resampled = bootstrap(np.tile([52.0, 0.0], (4, 1)), weeks)
    assert (resampled.unit, resampled.count) == ("weeks", 52)
    assert resampled.difference(0, 1) == pytest.approx((52, 37.4, 66.6), abs=1.5)


def test_too_little_data_gives_no_interval():
    lead = bootstrap(np.array([[7.0, 0.0]]), np.tile([1.0, 0.0], (7, 1))).difference(0, 1)
    assert lead.value == 7
    assert not lead.has_interval
