"""Self-heating. Joule heat only warms the pack, as the efficiencies cover the energy lost."""

from typing import NamedTuple

from fqi_battery.battery.cell import open_circuit_voltage
from fqi_battery.runtime.compiled import kernel

ZERO_C_IN_K = 273.15


class Housing(NamedTuple):
    """The constants of a pack of `reference_kwh`. Any size warms alike at the same C-rate."""

    resistance_k_per_w: float
    capacity_j_per_k: float
    internal_resistance_ohm: float
    reference_kwh: float


@kernel
def steady_rise_k(c_rate: float, soc: float, housing: Housing) -> float:
    """Return the steady rise above ambient at this C-rate. Pindaro (2021), equation 32."""
    current_a = 1000.0 * c_rate * housing.reference_kwh / open_circuit_voltage(soc)
    return current_a**2 * housing.internal_resistance_ohm * housing.resistance_k_per_w


@kernel
def next_temperature_c(temp_c: float, steady_c: float, seconds: float, housing: Housing) -> float:
    """Take one implicit Euler step towards `steady_c`. Pindaro (2021), equation 33b."""
    lag_s = housing.resistance_k_per_w * housing.capacity_j_per_k
    return (steady_c * seconds + temp_c * lag_s) / (lag_s + seconds)
