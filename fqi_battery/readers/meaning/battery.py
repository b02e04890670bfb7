"""A battery's own readings, made into one signed power and a SoC that go together."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fqi_battery.readers.meaning.repairs import Repairer
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.series import soc_response
from fqi_battery.series.timeline import Series

RESTING_KW = 0.1


def battery_columns(repairer: Repairer) -> dict[str, Floats]:
    """`battery` and `soc` for the repairer's series, if it has both. Repairs join its notes."""
    series = repairer.series
    power_kw = _signed_kw(series.columns)
    if power_kw is None or "soc" not in series.columns or np.isnan(series["soc"][:-1]).all():
        return {}
    log = replace(series, columns={"battery_kw": power_kw, "soc": series["soc"]})
    late = log.with_columns(soc=np.append(np.nan, log["soc"][:-1]))
    if _misfit(late) < min(_misfit(log) / 4 - 1e-3, 0.1):
        log = late
        repairer.notes.append(
            "each SoC goes with the end of its row's power, and is taken so. If the stamps mark "
            "the end too, say so: `fqi-battery import --stamps end`."
        )
    if soc_response.agreement(log) <= -soc_response.LEAST_AGREEMENT:
        log = log.with_columns(battery_kw=0.0 - power_kw)
        repairer.notes.append(
            "the SoC rises when the battery's power says discharge, so its sign is turned round."
        )
    soc = repairer.repaired_level("soc", log["soc"], soc_response.levels_at_edges(log)[:-1])
    return {"battery": log["battery_kw"], "soc": soc}


def with_directions(series: Series, battery: Mapping[str, Floats]) -> Series:
    """Add the battery's charge and discharge, if its SoC has shown which is which."""
    if not battery:
        return series
    power_kw = battery["battery"]
    log = replace(series, columns={"battery_kw": power_kw, "soc": battery["soc"]})
    if soc_response.agreement(log) < soc_response.LEAST_AGREEMENT:
        return series
    return series.with_columns(charge=np.maximum(-power_kw, 0), discharge=np.maximum(power_kw, 0))


def require_agreement(log: Series) -> None:
    """Raise unless the SoC follows the power. A battery that rests throughout passes."""
    soc_range = np.nanmax(log["soc"]) - np.nanmin(log["soc"])
    rests = np.nanmax(np.abs(log["battery_kw"])) < RESTING_KW and soc_range <= soc_response.JITTER
    if not rests and not soc_response.response(log):
        raise InputError(
            f"{log.origin}, from {log.span()}: the battery's power does not go with its SoC "
            f"(their hourly correlation is {soc_response.agreement(log):.2f}). Check that "
            "they are one battery's, on one clock, and that the power has a sign; `fqi-battery "
            'import --column discharge="NAME" --column soc="NAME"` chooses other columns.'
        )


def _signed_kw(flows: Mapping[str, Floats]) -> Floats | None:
    if "charge" in flows and "discharge" in flows:
        return flows["discharge"] - flows["charge"]
    return flows.get("battery")


def _misfit(log: Series) -> float:
    """The share of the SoC's movement that the power, of either sign, does not explain."""
    return 1 - soc_response.agreement(log) ** 2
