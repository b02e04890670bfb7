"""`value` FQI for a battery that trades on real-time prices or follows a regulation signal."""

from dataclasses import dataclass

from fqi_battery.learning.slopes import SlopeModel


@dataclass(frozen=True, eq=False)
class MarketValuePolicy:
    model: SlopeModel
