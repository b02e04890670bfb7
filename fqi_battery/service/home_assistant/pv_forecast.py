"""The PV forecasts that are linked in the Energy dashboard, added up."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from fqi_battery.forecasting.calibration import CALIBRATION_DAYS
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.align import means
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, offsets_in
from fqi_battery.service.home_assistant.connection import Connection, if_offered

STEP_S, DAYS_AHEAD = 900, 3
_COLUMN, _STAMPED_AT_THE_END = "pv_forecast_kw", "forecast_solar"


async def read_pv_forecast(
    connection: Connection, zone: str, now_s: float, earlier: Series | None = None
) -> Series | None:
    """As far as every roof's forecast reaches. The past is as it was foreseen in `earlier`.

    The forecast is calibrated on that past, and integrations revise theirs after the event.
    """
    if not (entries := await if_offered(connection, "energy/solar_forecast")):
        return earlier
    found = await if_offered(connection, "config_entries/get", domain=_STAMPED_AT_THE_END)
    at_the_end = {one["entry_id"] for one in found or ()}
    hour_s = int(now_s) // HOUR_S * HOUR_S
    start_s = hour_s - CALIBRATION_DAYS * DAY_S
    edges_s = np.arange(start_s, hour_s + DAYS_AHEAD * DAY_S + 1, STEP_S)
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        roofs = [_power_kw(x["wh_hours"], key in at_the_end, edges_s) for key, x in entries.items()]
        kw, past = np.sum(roofs, axis=0), (hour_s - start_s) // STEP_S
        kw[:past] = means(earlier, earlier[_COLUMN], start_s, STEP_S, past) if earlier else np.nan
        name, offsets = "The PV forecast", offsets_in(zone, edges_s[:-1])
        return Series(name, name, start_s, STEP_S, offsets, {_COLUMN: kw})
    return earlier


def _power_kw(wh: Mapping[str, float], is_at_the_end: bool, edges_s: Ints) -> Floats:
    """Nights may be left out, and are dark. Nothing is known beyond the nights at either end."""
    rows = sorted((dt.datetime.fromisoformat(at).timestamp(), float(x)) for at, x in wh.items())
    stamps_s, energy_wh = np.array(rows).T
    gaps_s = np.diff(stamps_s)
    if is_at_the_end:
        lengths_s = np.minimum(np.append(HOUR_S, gaps_s), HOUR_S)
        starts_s = stamps_s - lengths_s
    else:
        starts_s, lengths_s = stamps_s, gaps_s.min(initial=HOUR_S)
    total_wh = np.cumsum(energy_wh)
    times_s = np.column_stack([starts_s, starts_s + lengths_s]).ravel()
    so_far_wh = np.interp(
        edges_s, times_s, np.column_stack([total_wh - energy_wh, total_wh]).ravel()
    )
    is_known = (edges_s[1:] > times_s[0] - 6 * HOUR_S) & (edges_s[:-1] < times_s[-1] + 3 * HOUR_S)
    return np.where(is_known, np.maximum(np.diff(so_far_wh), 0) * HOUR_S / STEP_S / 1000, np.nan)
