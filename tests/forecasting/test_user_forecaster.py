import numpy as np
import pytest

from fqi_battery.forecasting.user_forecaster import UserForecaster
from fqi_battery.runtime.errors import InputError
from tests.homes import site_of

RAMP = np.arange(40 * 24.0)


def forecast(function, origin):
    return UserForecaster(function).forecast(site_of(RAMP, RAMP).window()[0], np.array([origin]))


@pytest.mark.parametrize(("origin", "first"), [(0, 0), (30, 0), (900, 901 - 28 * 24)])
def test_it_gets_copies_of_four_weeks_at_most_up_to_the_origin(origin, first):
    seen = []
    made = forecast(lambda past: seen.append(past) or ([2] * 36, [-1] * 36), origin)
    (past,) = seen
    assert list(past.load_kw) == list(past.pv_kw) == list(range(first, origin + 1))
    assert past.time[-1] == np.datetime64("2023-01-01T00") + origin
    assert all(values.base is None for values in past)
    assert (set(made.load_kw.flat), set(made.pv_kw.flat)) == ({2}, {0})


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, r"shape \(\)"),
        (np.zeros((2, 24)), r"shape \(2, 24\)"),
        (([0] * 36, [0]), "36 finite numbers"),
        (np.full((2, 36), np.nan), "not finite"),
    ],
)
def test_a_malformed_forecast_is_refused(answer, message):
    with pytest.raises(InputError, match=rf"up to 2023-01-01 05:00:00 \(6 h\).*{message}"):
        forecast(lambda past: answer, 5)


def test_the_functions_own_error_stays_chained():
    with pytest.raises(InputError, match="forecaster raised IndexError") as raised:
        forecast(lambda past: past.load_kw[-24], 5)
    assert isinstance(raised.value.__cause__, IndexError)
