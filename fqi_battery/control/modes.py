"""The modes that inverters take, and the one that comes closest to an order."""

from dataclasses import dataclass
from typing import Literal

InverterMode = Literal["self_use", "hold", "charge", "no_charge", "export"]


@dataclass(frozen=True)
class InverterOrder:
    """In `self_use` the battery follows the meter both ways.

    In `hold` it stores surplus PV but does not discharge, and in `no_charge` it covers the load but
    does not charge. `charge` and `export` run at `power_kw` until the SoC is `target_soc`.
    """

    mode: InverterMode
    power_kw: float | None = None
    """Above 0, whichever the direction."""
    target_soc: float | None = None


SELF_USE = InverterOrder("self_use")
