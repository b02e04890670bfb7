"""Gaps, dead periods and spikes. Short gaps are filled; the rest only if the user asks."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fqi_battery.readers.channel import FLOWS, FORECASTS, OPPOSITE
from fqi_battery.readers.questions import Answer, Question
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series import gaps
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, stamp

SHORT_GAP_S = 2 * HOUR_S
DEAD_SHARE, DEAD_LOAD_S, DEAD_PV_S, STUCK_S = 0.02, 12 * HOUR_S, 48 * HOUR_S, 24 * HOUR_S
SPIKE_FACTOR, SMALLEST_SPIKE_KW = 10, 25.0
"""A spike is above both: this many times the 95th percentile, and what a house's fuses allow."""
STILL_KW = 0.02
"""A home that is lived in draws more than this."""
NIGHT_DRAW_KW = 0.1
"""Inverters draw a little at night, which their meters show as negative PV."""
DUSK_SHARE = 0.3
"""PV that stops above this share of its peak was cut off, and did not fall asleep."""
MOST_LISTED = 4
_FILL = "`fqi-battery import --fill {}` fills it from nearby days"


@dataclass
class Repairer:
    series: Series
    fill: Collection[str]
    keeps_gaps: bool = False
    """Whether a long gap stays as it is, and is no error."""
    notes: list[str] = field(default_factory=list)
    filled: Records = field(init=False)
    """True for each row of the repaired series in which other days' readings replace a flow."""
    replaced: dict[str, Records] = field(default_factory=dict)
    """For each quantity with any, the rows whose value is no reading, short gaps included."""

    @property
    def per_day(self) -> int:
        return max(DAY_S // self.series.step_s, 1)

    def repaired(self) -> Series:
        self._empty_to_zero()
        columns = [values for name, values in self.series.columns.items() if name != "soc"]
        empty = np.logical_and.reduce([np.isnan(v) for v in columns or [self.series["soc"]]])
        self.series = self.series.rows(int(empty.argmin()), len(empty) - int(empty[::-1].argmin()))
        self._drop_padding()
        self.filled = np.zeros(len(self.series), bool)
        if "outages" in self.fill and self.series.columns.keys() & {"load", "import"}:
            self._fill_outages()
        filled = {name: self._column(name, values) for name, values in self.series.columns.items()}
        self.series = replace(self.series, columns=filled)
        return self.series

    def repaired_level(self, name: str, values: Floats, estimate: Floats) -> Floats:
        """Fill a SoC's gaps with the estimate, because another day's SoC would not join up."""
        holes = np.concatenate(self._holes(name, values))
        holes = holes[np.argsort(holes[:, 0])]
        # A level that is read at the end of its step has none for the first step's start.
        if len(named := holes[holes[:, 1] > 1]):
            where = self._where(named)
            self.notes.append(f"the {name} follows the battery's power over gaps {where}.")
        self._record(name, gaps.within(named, len(values)))
        return np.where(gaps.within(holes, len(values)), estimate, values)

    def _record(self, name: str, flags: Records) -> None:
        if flags.any():
            self.replaced[name] = flags | self.replaced.get(name, False)

    def _from_nearby_days(self, name: str, values: Floats, flags: Records) -> Floats:
        self._record(name, flags)
        self.filled |= flags & (name in FLOWS)
        nearby = gaps.from_nearby_days(np.where(flags, np.nan, values), self.per_day)
        return np.where(flags, nearby, values)

    def _drop_padding(self) -> None:
        """Portals fill the rest of today with zeros, which no living home's load is."""
        series = self.series
        if "load" in series.columns and series["load"][-1] == 0:
            flows = [np.nan_to_num(v) for name, v in series.columns.items() if name in FLOWS]
            padding = int(np.any(flows, axis=0)[::-1].argmax())
            zeros = (series["load"][len(series) - padding :] == 0).all()
            fits_in_a_day = HOUR_S < padding * series.step_s <= DAY_S
            if fits_in_a_day and zeros and series["load"][:-padding].all():
                since = stamp(series.local_s[-padding])
                note = f"the zeros from {since} to the end are padding, and are left out."
                self.notes.append(note)
                self.series = series.rows(0, len(series) - padding)

    def _fill_outages(self) -> None:
        """A dead load shows an outage, and so does a day without any flow. Dead PV may be snow."""
        flows = {name: v for name, v in self.series.columns.items() if name in FLOWS}
        still = {name: np.abs(values) < STILL_KW for name, values in flows.items()}
        if "load" in flows:
            outage = self._lasting(still["load"], DEAD_LOAD_S)
        else:
            outage = self._lasting(np.all([*still.values()], axis=0), DAY_S)
        if not outage.any() or outage.all():
            return
        periods = gaps.runs(outage)
        for name, values in flows.items():
            is_dead = [still[name][start:stop].all() for start, stop in periods]
            flags = gaps.within(periods[is_dead], len(values))
            if flags.any() and not (flags | np.isnan(values)).all():
                filled = self._from_nearby_days(name, values, flags)
                self.series = self.series.with_columns(**{name: filled})
        self.filled |= outage
        self.notes.append(
            f"the readings are dead (near zero) {self._where(periods)}. Nearby days replace that."
        )

    def _column(self, name: str, values: Floats) -> Floats:
        if name in FORECASTS or name.endswith("soc"):
            return values
        values = self._fill_gaps(name, values)
        for repair, what, flags in self._suspects(name, values):
            if not flags.any():
                continue
            found = f"the {name} {what} {self._where(gaps.runs(flags))}"
            if repair in self.fill and not (flags | np.isnan(values)).all():
                values = self._from_nearby_days(name, values, flags)
                self.notes.append(f"{found}. Nearby days replace that.")
            else:
                self.notes.append(f"{found}. That is kept; {_FILL.format(repair)}.")
        return values

    def _empty_to_zero(self) -> None:
        """Many inverters report nothing while they sleep, and some meters no zeros at all."""
        flows = {name: v for name, v in self.series.columns.items() if name in FLOWS}
        for name, values in flows.items():
            if not (missing := np.isnan(values)).any() or missing.all():
                continue
            day = self.series.local_s // DAY_S
            zero = missing & (day >= day[~missing][0]) & (day <= day[~missing][-1])
            if name == "pv":
                zero &= self._asleep(values, [v for other, v in flows.items() if other != "pv"])
                reason = "PV readings in the dark"
            else:
                opposite = flows.get(OPPOSITE.get(name, ""), np.zeros(len(values))) > 0
                # While a battery covers the load, both directions are empty.
                is_awake = ~np.isnan(flows.get("load", np.nan)) & (OPPOSITE.get(name) in flows)
                zero &= (opposite | (is_awake & (missing.mean() > 0.25))) & (values != 0).all()
                zero &= zero.sum() > opposite.sum() / 4
                reason = f"readings of the {name} beside one of the {OPPOSITE.get(name)}"
            if zero.any():
                self.notes.append(f"empty {reason} are taken as 0: {zero.sum()}.")
                self.series = self.series.with_columns(**{name: np.where(zero, 0.0, values)})

    def _asleep(self, pv: Floats, others: list[Floats]) -> Records:
        """The dark rows. Past the ends of the readings, the file may simply have stopped."""
        days = gaps.by_day(pv, self.per_day)
        brightest = days.rolling(15, min_periods=1, center=True).max().to_numpy().ravel()[: len(pv)]
        hour, missing, peak = self.series.hour_of_day, np.isnan(pv), np.nanmax(pv)
        dark = ~(brightest > 0.01 * peak) & ((hour < 10) | (hour >= 15))
        holes = gaps.runs(missing)
        beside = np.concatenate([[0], pv, [0]])
        cut_off = np.maximum(beside[holes[:, 0]], beside[holes[:, 1] + 1]) > DUSK_SHARE * peak
        is_night = np.diff(holes)[:, 0] * self.series.step_s > 2 * SHORT_GAP_S
        is_inner = (holes[:, 0] > 0) & (holes[:, 1] < len(pv))
        dark &= ~gaps.within(holes[cut_off & ~(is_night & is_inner)], len(pv))
        if not others and missing[hour < 4].sum() >= (~missing[hour < 4]).sum():
            return dark
        read = np.flatnonzero(~np.isnan([pv, *others]).all(axis=0))
        return dark & gaps.within(np.array([read[0], read[-1] + 1]), len(pv))

    def _holes(self, name: str, values: Floats) -> tuple[Ints, Ints]:
        """The short gaps and the long ones, between the first reading and the last."""
        holes = gaps.runs(np.isnan(values))
        is_inner = (holes[:, 0] > 0) & (holes[:, 1] < len(values))
        short = np.diff(holes)[:, 0] * self.series.step_s <= SHORT_GAP_S
        inner = holes[~short & is_inner]
        # A SoC at the ends follows from the battery's power.
        short &= is_inner | (name == "soc")
        if self.keeps_gaps:
            return holes[short], inner[:0]
        if len(inner) and "gaps" not in self.fill:
            raise Question(
                f"{self.series.origin}: the {name} has a gap {self._where(inner)}. Up to "
                f"{SHORT_GAP_S // HOUR_S} hours would be filled. You can keep to the dates on one "
                "side, with --start and --end or those under [time].",
                [Answer("--fill", "gaps", "nearby days fill it, and it is marked")],
            )
        return holes[short], inner

    def _fill_gaps(self, name: str, values: Floats) -> Floats:
        short, inner = self._holes(name, values)
        if len(short) and not np.isnan(values).all():
            self.notes.append(f"the {name} is interpolated over gaps {self._where(short)}.")
            flags = gaps.within(short, len(values))
            values = np.where(flags, gaps.interpolated(values), values)
            self._record(name, flags)
        if len(inner):
            self.notes.append(f"nearby days fill the gaps in the {name} {self._where(inner)}.")
            values = self._from_nearby_days(name, values, gaps.within(inner, len(values)))
        return values

    def _suspects(self, name: str, values: Floats) -> Iterator[tuple[str, str, Records]]:
        # A prime stride keeps the sample of a long series from locking on to a time of day.
        sample = values[:: 101 if len(values) > 500_000 else 1]
        if name not in FLOWS or not (sample > 0).any():
            return
        high = float(np.quantile(sample[sample > 0], 0.95, method="lower"))
        spikes = values > max(SPIKE_FACTOR * high, SMALLEST_SPIKE_KW)
        yield "spikes", f"has spikes of up to {np.nanmax(values):.4g} kW", spikes
        negative = values < -max(NIGHT_DRAW_KW, DEAD_SHARE * high)
        if name in ("load", "pv"):
            yield "spikes", f"is negative, down to {np.nanmin(values):.4g} kW,", negative
        is_meter_alone = name == "import" and self.series.columns.keys() & FLOWS == {"import"}
        if name == "load" or is_meter_alone:
            near_zero = values < min(DEAD_SHARE * high, STILL_KW)
            hours = near_zero.sum() * self.series.step_s / HOUR_S
            what = f"is near zero for {hours:,.0f} h in all, and dead (12 h or more at a time)"
            yield "dead", what, self._lasting(near_zero, DEAD_LOAD_S)
            unchanged = np.append(False, values[1:] == values[:-1]) & ~near_zero
            stuck = self._lasting(unchanged, STUCK_S)
            yield "dead", "is stuck at one value", stuck & (np.nanmin(values) < np.nanmax(values))
        elif name == "pv":
            yield "dead", "is dead (near zero)", self._lasting(values < high / 200, DEAD_PV_S)

    def _lasting(self, flags: Records, seconds: int) -> Records:
        periods = gaps.runs(flags)
        long = np.diff(periods)[:, 0] * self.series.step_s >= seconds
        return gaps.within(periods[long], len(flags))

    def _where(self, periods: Ints) -> str:
        """The hours in all, and the longest periods in order of time."""
        local_s, step_s, lengths = self.series.local_s, self.series.step_s, np.diff(periods)[:, 0]
        longest = periods[np.sort(np.argsort(-lengths, kind="stable")[:MOST_LISTED])]
        spans = [f"{stamp(local_s[a])} to {stamp(local_s[b - 1] + step_s)}" for a, b in longest]
        more = f", and {len(periods) - MOST_LISTED} more" if len(periods) > MOST_LISTED else ""
        return f"for {round(lengths.sum() * step_s / HOUR_S, 2):,g} h: {', '.join(spans)}{more}"
