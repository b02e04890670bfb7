import numpy as np
import pytest

from fqi_battery import api

LAWS = ("lfp-naumann", "lfp-sony", "lfp-prismatic", "nmc-pouch")
PROFILES = ((0.05, 0.05), (0.95, 0.95), (0.1, 0.9), (0.4, 0.6))
# Percent left after 1, 5 and 10 years at 20 °C, from SimSES 1.3.12 and BLAST-Lite 1.1.1.
PUBLISHED = {
    "lfp-naumann": "97.85 95.20 93.22  94.59 87.90 82.88  94.27 87.19 81.89  95.51 89.96 85.80",
    "lfp-sony": "99.27 97.86 96.64  94.99 90.78 88.14  97.49 93.32 89.54  96.95 93.47 91.04",
    "lfp-prismatic": "99.94 99.86 99.80  98.76 97.11 95.84  98.10 93.83 89.72  98.92 97.05 95.39",
    "nmc-pouch": "99.73 99.16 98.63  96.34 88.59 81.36  96.05 90.03 85.02  97.73 93.16 88.97",
    "lfp": "96.73 91.95 89.29  94.04 87.96 82.09  93.88 87.64 81.50  95.12 89.80 85.53",
}


def daily(low, high, days, step_hours=1.0):
    hours = np.arange(round(24 * days / step_hours) + 1) * step_hours
    return np.interp(hours % 24, [9, 13, 18, 22], [low, high, high, low])


@pytest.mark.parametrize("law", PUBLISHED)
def test_each_law_leaves_what_its_authors_code_does(law):
    left = [
        100 * api.capacity_left(daily(*socs, 365 * years), law=law, temp_c=20)
        for socs in PROFILES
        for years in (1, 5, 10)
    ]
    expected = np.array(PUBLISHED[law].split(), float)
    # Only where "lfp-sony" has its hole does it differ by more than the rounding.
    assert left == pytest.approx(expected, abs=0.2 if law == "lfp-sony" else 0.03)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("step_hours", [1 / 60, 0.25, 0.7])
def test_the_step_length_hardly_matters(law, step_hours):
    hourly = api.capacity_left(daily(0.1, 0.9, 70), law=law)
    other = api.capacity_left(daily(0.1, 0.9, 70, step_hours), law=law, step_hours=step_hours)
    assert 1 - other == pytest.approx(1 - hourly, rel=0.02)


@pytest.mark.parametrize("law", LAWS)
def test_long_steps_are_cut_into_hours(law):
    weekly = api.capacity_left([0.9] * 53, law=law, step_hours=168, temp_c=[30] * 53)
    assert weekly == pytest.approx(api.capacity_left([0.9] * (52 * 168 + 1), law=law, temp_c=30))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"soc": [0.5, 80]}, r"soc\[1\] is 80. Give a share from 0 to 1"),
        ({"soc": [0.5, np.nan]}, r"soc\[1\] is nan"),
        ({"soc": []}, "at least one SoC"),
        ({"soc": ["full"]}, "soc is not made of numbers"),
        ({"law": "lfp-sonny"}, "Give one of xu, lfp-naumann"),
        ({"step_hours": 0}, "step_hours is 0"),
        ({"temp_c": 298.15}, "temp_c is 298.15. Give °C"),
        ({"temp_c": [20, 20, 20]}, "temp_c has 3 values, and soc has 2"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(api.InputError, match=message):
        api.capacity_left(**{"soc": [0.5, 0.6], "law": "lfp-sony"} | given)
