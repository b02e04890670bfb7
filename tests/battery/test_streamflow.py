from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from fqi_battery.battery.streamflow import count_cycles

# Few levels make plateaus and ties common.
LEVELS = st.lists(st.integers(0, 5).map(lambda n: n / 8), min_size=1, max_size=60) | st.lists(
    st.floats(0, 1).map(lambda x: round(x, 6)), min_size=1, max_size=60
)


def tally(cycles):
    counts = Counter()
    for weight, depth, midpoint in cycles:
        if depth > 0:
            counts[depth, midpoint] += weight
    return counts


def by_the_package(levels):
    # The package drops the last of only two samples; a repeat of it changes no cycle.
    found = rainflow.extract_cycles([*levels, levels[-1]])
    return tally((weight, depth, midpoint) for depth, midpoint, weight, _, _ in found)


@given(LEVELS)
def test_streamflow_equals_rainflow_after_every_prefix(levels):
    for end in range(1, len(levels) + 1):
        assert tally(count_cycles(np.array(levels[:end]))) == by_the_package(levels[:end])


def test_the_example_of_astm_e1049():
    by_depth = Counter()
    for weight, depth, _ in count_cycles(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])):
        by_depth[depth] += weight
    assert by_depth == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@pytest.mark.parametrize("levels", [[], [0.3], [0.3, 0.3, 0.3]])
def test_a_still_series_has_no_cycles(levels):
    assert list(count_cycles(np.array(levels, float))) == []
