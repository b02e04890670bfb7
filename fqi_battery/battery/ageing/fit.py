"""What a measured law was fitted to."""

from typing import NamedTuple


class Fit(NamedTuple):
    chemistry: str
    cell: str
    source: str
    resting_temps_c: tuple[float, float]
    temps_c: tuple[float, float]
    """The range of the cycle tests, as are the fields below."""
    least_depth: float
    charge_c_rate: float
    discharge_c_rate: float
