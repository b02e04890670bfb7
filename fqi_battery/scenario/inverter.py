"""The `[inverter]` table and its presets. docs/explanation/inverter.md gives their sources."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from fqi_battery.scenario import limits
from fqi_battery.scenario.base import Factor, NonNegativeFactor, Number, Settings

_Power = Annotated[Number, Field(ge=limits.SMALLEST, le=limits.POWER_KW)]


class LossCurve(Settings):
    """A loss of a p² + b p + c watts, where p is the AC power as a share of the rated power."""

    a: Factor = 0.0
    b: Factor = 0.0
    c: NonNegativeFactor = 0.0

    def watts(self, p: float) -> float:
        return (self.a * p + self.b) * p + self.c


class Measured(NamedTuple):
    """A loss curve, and the rated power at which it holds."""

    rated_kw: float
    curve: LossCurve


class Grade(NamedTuple):
    charge: Measured
    discharge: Measured
    cell_efficiency: float
    standby_w: float
    standby_empty_w: float


GRADES = {
    "good": Grade(
        charge=Measured(9.997, LossCurve(a=103.57, b=153.48, c=25.95)),
        discharge=Measured(9.823, LossCurve(a=96.89, b=113.34, c=26.82)),
        cell_efficiency=0.9687,
        standby_w=9.0,
        standby_empty_w=9.0,
    ),
    "typical": Grade(
        charge=Measured(3.572, LossCurve(a=107.90, b=34.85, c=35.85)),
        discharge=Measured(3.507, LossCurve(a=151.06, b=22.76, c=37.42)),
        cell_efficiency=0.9687,
        standby_w=14.9,
        standby_empty_w=12.1,
    ),
    "poor": Grade(
        charge=Measured(5.0, LossCurve(a=177.60, b=-15.45, c=91.15)),
        discharge=Measured(5.0, LossCurve(a=187.85, b=-17.80, c=96.55)),
        cell_efficiency=0.95,
        standby_w=39.0,
        standby_empty_w=39.0,
    ),
}
"""Systems S5, S2 and SG1 of bslib (Rösken, Tjaden and Hoops; CC BY 4.0)."""


class InverterSettings(Settings):
    """A key that is set overrules the preset's value."""

    preset: Literal["none", "good", "typical", "poor"] = "none"
    rated_kw: _Power | None = None
    charge_loss_w: LossCurve | None = None
    discharge_loss_w: LossCurve | None = None
    cell_efficiency: Annotated[Number, Field(ge=limits.SMALLEST_SHARE, le=1)] | None = None
    standby_w: NonNegativeFactor | None = None
    standby_empty_w: NonNegativeFactor | None = None
    ac_limit_kw: _Power | None = None

    @property
    def has_curves(self) -> bool:
        return self.preset != "none" or self.charge_loss_w is not None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.preset == "none" and (self.charge_loss_w is None) != (
            self.discharge_loss_w is None
        ):
            raise ValueError("give both charge_loss_w and discharge_loss_w, or add a preset")
        if self.cell_efficiency is not None and not self.has_curves:
            raise ValueError(
                "cell_efficiency goes with loss curves. Add a preset, or else set "
                "battery.charge_efficiency and battery.discharge_efficiency"
            )
        for key, sign in (("charge_loss_w", -1), ("discharge_loss_w", 1)):
            if (curve := getattr(self, key)) is None:
                continue
            if self.rated_kw is None:
                raise ValueError(f"{key} needs rated_kw, the power at which p is 1. Add it")
            _check_curve(key, curve, 1000 * self.rated_kw, sign)
        return self


def _check_curve(key: str, curve: LossCurve, rated_w: float, sign: int) -> None:
    """The cells' side carries P + sign × L, which must rise with P from rest to the rated power."""
    mend = "Check that a, b and c are in watts, and rated_kw in kW"
    vertex = min(max(-curve.b / (2 * curve.a), 0.0), 1.0) if curve.a > 0 else 1.0
    if curve.watts(vertex) < 0:
        raise ValueError(
            f"{key} gives a loss of {curve.watts(vertex):.3g} W at {vertex * rated_w:.4g} W, which "
            "would create energy. Correct a, b or c, so that the loss is never below 0"
        )
    if min(rated_w + sign * (2 * curve.a * p + curve.b) for p in (0, 1)) <= 0:
        effect = "draw less from the cells" if sign > 0 else "store less"
        raise ValueError(f"with this {key}, more power would {effect}. {mend}")
    if max(curve.watts(1), curve.c) >= rated_w:
        raise ValueError(f"{key} loses as much as the rated power, or more. {mend}")
