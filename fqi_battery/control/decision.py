"""What a controller answers. Power is in kW on the AC side, positive when discharging."""

import json
from dataclasses import asdict, dataclass
from typing import Literal

Mode = Literal["follow", "charge", "discharge", "rest"]


@dataclass(frozen=True)
class Order:
    """Follow the net load, but keep the battery's power between `min_kw` and `max_kw`."""

    mode: Mode
    text: str
    min_kw: float
    max_kw: float
    min_soc: float
    max_soc: float
    import_limit_kw: float | None
    """The grid's limit, or today's lower cap under a peak charge."""
    export_limit_kw: float | None
    """0 if exporting would cost money and the scenario curtails."""
    valid_until: str | None


@dataclass(frozen=True)
class Reason:
    """Money per kWh, at the present SoC. A model that names only a power gives only prices."""

    stored_kwh_worth: float | None
    """The marginal value of a kWh in the cells, net of the wear still to come."""
    buy: float
    sell: float
    wear_per_kwh: float | None
    """The wear cost of moving a kWh slowly into or out of the cells now."""
    currency: str
    month_peak_kw: float | None = None
    """Under a peak charge, the peak that this month would be billed for so far."""
    reserve_kwh: float | None = None
    """The stored energy that may be needed to hold `order.import_limit_kw` later."""
    text: str | None = None
    """Says when the battery is shaving a peak, or holding a reserve."""


@dataclass(frozen=True)
class PlannedStep:
    time: str
    net_load_kw: float
    buy: float
    sell: float
    battery_kw: float
    soc: float
    """After the step."""


@dataclass(frozen=True)
class BatteryUsed:
    soc: float | None
    health: float
    capacity_kwh: float | None
    capacity_from: str


@dataclass(frozen=True)
class Decision:
    format_version: Literal[1]
    time: str | None
    """The start of the step that the decision is for."""
    fallback: bool
    """True if the inputs could not be trusted. The first warning says why."""
    warnings: tuple[str, ...]
    battery_kw: float | None
    """What the order comes to at the present net load."""
    order: Order
    reason: Reason | None
    battery: BatteryUsed
    plan: tuple[PlannedStep, ...]

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=1, allow_nan=False)


def describe(min_kw: float, max_kw: float) -> tuple[Mode, str]:
    if max_kw < 0:
        more = f", or with surplus PV at up to {-min_kw:.2f} kW" if min_kw < max_kw else ""
        return "charge", f"Charge at {-max_kw:.2f} kW, from the grid if need be{more}."
    if min_kw > 0:
        more = f", or follow the load up to {max_kw:.2f} kW" if min_kw < max_kw else ""
        return "discharge", f"Discharge at {min_kw:.2f} kW, into the grid if need be{more}."
    if min_kw == max_kw:
        return "rest", "Rest."
    store = f"store surplus PV at up to {-min_kw:.2f} kW" if min_kw else "do not charge"
    cover = f"cover the load up to {max_kw:.2f} kW" if max_kw else "do not discharge"
    return "follow", f"Follow the net load: {store}; {cover}."
