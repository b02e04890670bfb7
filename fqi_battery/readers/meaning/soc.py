"""A SoC's readings. They are levels at their stamps, and not means over a step."""

from typing import NamedTuple

import numpy as np

from fqi_battery.readers.channel import Channel, Request
from fqi_battery.runtime.compiled import Floats, Ints

OVERSHOOT = 0.02
"""Gauges pass empty and full by a little. Such a reading counts as empty or full."""


class Levels(NamedTuple):
    times_s: Floats
    shares: Floats
    hold_until_s: float | None
    """For states, which last until they change."""

    def at(self, times_s: Ints, step_s: int) -> Floats:
        """NaN where no reading is near. Between near ones, a straight line."""
        if self.hold_until_s is not None:
            latest = np.searchsorted(self.times_s, times_s, side="right") - 1
            inside = (latest >= 0) & (times_s <= self.hold_until_s)
            return np.where(inside, self.shares[latest], np.nan)
        known = ~np.isnan(self.shares)
        read_s = self.times_s[known]
        padded_s = np.concatenate([[-np.inf], read_s, [np.inf]])
        before_s = padded_s[np.searchsorted(read_s, times_s, side="right")]
        after_s = padded_s[np.searchsorted(read_s, times_s, side="left") + 1]
        near = after_s - before_s < 2 * step_s
        return np.where(near, np.interp(times_s, read_s, self.shares[known]), np.nan)


def soc_shares(channel: Channel, request: Request) -> Floats:
    """The readings as shares from 0 to 1, whether the file has shares or percent."""
    document, values, label = request.document, channel.values, channel.name
    if channel.unit:
        raise document.error(
            f"the SoC, {label}, is in {channel.unit.name}. Give it as a share or in percent."
        )
    known = values[~np.isnan(values)]
    says_percent = "%" in channel.label and (known == known.round()).all()
    # A quantile, so that one faulty reading cannot turn shares into percent.
    full = 100 if says_percent or np.quantile(known, 0.95, method="lower") > 1.5 else 1
    outside = np.abs(values / full - 0.5) > 0.5 + OVERSHOOT
    if outside.any() and ("spikes" not in request.options.fill or outside.sum() > len(known) / 2):
        row = int(outside.argmax())
        raise document.error(
            f"the SoC, {label}, is {values[row]:g}, which is not between 0 and {full}. Give it as "
            "a share or in percent; `fqi-battery import --fill spikes` drops a few faulty ones.",
            int(channel.stamps.lines[row]),
        )
    if outside.any():
        document.warn(f"readings of {label} outside 0 to {full} were left out: {outside.sum()}.")
    return np.where(outside, np.nan, np.clip(values / full, 0.0, 1.0))
