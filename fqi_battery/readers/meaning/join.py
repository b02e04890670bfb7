"""Profiles of one or more files, joined on common steps."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from fqi_battery.readers import limits
from fqi_battery.readers.channel import POWERS
from fqi_battery.readers.meaning.profiles import Profile
from fqi_battery.readers.questions import ZONE, Answer
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.series import align
from fqi_battery.series.forecasts import ISSUED
from fqi_battery.series.timeline import YEAR_S, Series, offsets_in, stamp

TURNS_OVERLAP = 0.1


def join(profiles: list[Profile], timezone: str | None) -> Series:
    """A column for each quantity. Within a file, profiles add up; files follow each other.

    The span and step are the measured flows', if there are any. A model's PV is laid over them
    by calendar.
    """
    for naive in (profile for profile in profiles if profile.series.offset_s is None):
        for zoned in (profile for profile in profiles if profile.series.offset_s is not None):
            issue = f"it has no time zone, but {zoned.series.origin} has, so they cannot be joined."
            raise naive.document.question(issue, [ZONE])
    measured = [profile for profile in profiles if not profile.is_modelled]
    if not measured and profiles[0].channel.nature == "typical year":
        raise profiles[0].document.question(
            "the dates have no year, and there is no home's file to take one from.",
            [Answer("--year", "2025", is_example=True)],
        )
    flows = [profile for profile in measured if profile.quantity in POWERS]
    target = _common_steps([profile.series for profile in flows or measured or profiles], timezone)

    by_quantity: dict[str, dict[str, list[Profile]]] = defaultdict(lambda: defaultdict(list))
    for profile in profiles:
        by_quantity[profile.quantity][profile.series.origin].append(profile)
    columns = {}
    for quantity, files in by_quantity.items():
        parts = {origin: _sum(its, target, bool(measured)) for origin, its in files.items()}
        modelled = [origin for origin, its in files.items() if its[0].is_modelled]
        if len(modelled) > 1 and measured:
            # Two roofs, each with its own model.
            parts[modelled[0]] = np.sum([parts.pop(origin) for origin in modelled], axis=0)
        if quantity == ISSUED:
            columns[quantity] = np.fmax.reduce(list(parts.values()))
        else:
            columns[quantity] = _concatenated(quantity, parts, target)
    return replace(target, columns=columns)


def _common_steps(series: list[Series], timezone: str | None) -> Series:
    first = min(series, key=lambda one: one.start_s)
    step_s, end_s = max(one.step_s for one in series), max(one.end_s for one in series)
    coarsest = next(one for one in series if one.step_s == step_s)
    start_s = first.start_s - (first.start_s - coarsest.start_s) % step_s
    limits.check(first.origin, "years in all", (end_s - start_s) / YEAR_S, limits.YEARS)
    rows = math.ceil((end_s - start_s) / step_s)
    common = replace(first, start_s=start_s, step_s=step_s, columns={"": np.empty(rows)})
    is_unchanged = (start_s, step_s, rows) == (first.start_s, first.step_s, len(first))
    if first.offset_s is None or is_unchanged:
        return common
    if timezone:
        return replace(common, offset_s=offsets_in(timezone, common.times_s))
    # A file in UTC says less about the home's clock than one with local offsets.
    zoned = [(one.times_s, one.offset_s) for one in series if one.offset_s is not None]
    local = [(times_s, offsets) for times_s, offsets in zoned if offsets.any()]
    times_s, offsets = map(np.concatenate, zip(*(local or zoned), strict=True))
    order = np.argsort(times_s, kind="stable")
    latest = np.searchsorted(times_s[order], common.times_s, side="right") - 1
    return replace(common, offset_s=offsets[order][np.maximum(latest, 0)])


def _sum(profiles: list[Profile], target: Series, by_calendar: bool) -> Floats:
    if len(profiles) == 1:
        return laid_over(profiles[0], target, by_calendar)
    parts = np.array([laid_over(profile, target, by_calendar) for profile in profiles])
    present = ~np.isnan(parts)
    rows = present.any(axis=0)
    # Registers that are seldom all there take turns, and the one that is not in force is empty.
    idle = ~present & (present.all(axis=0).sum() <= TURNS_OVERLAP * rows.sum())
    if profiles[0].channel.nature == "register":
        # A register may also start late, end early, or list only the steps in which it ran.
        span = (
            np.maximum.accumulate(present, 1) & np.maximum.accumulate(present[:, ::-1], 1)[:, ::-1]
        )
        idle |= ~span | (~present & (2 * present.sum(1) < span.sum(1))[:, None])
    return np.where(idle & rows, 0.0, parts).sum(axis=0)


def laid_over(profile: Profile, target: Series, by_calendar: bool) -> Floats:
    source = profile.series
    if profile.levels:
        return profile.levels.at(target.times_s, target.step_s)
    if profile.is_modelled and by_calendar:
        # The sun keeps to UTC, whichever days the clocks changed in either year.
        solar_source, solar_target = (replace(one, offset_s=None) for one in (source, target))
        values = align.by_calendar(solar_source, profile.values, solar_target)
        return align.require_cover(values, source, target, "Download a whole year.")
    if (source.start_s, source.step_s, len(source)) == (target.start_s, target.step_s, len(target)):
        return profile.values
    # Only the rows that the file reaches are worked out, as there may be a file for every day.
    first = max((source.start_s - target.start_s) // target.step_s, 0)
    stop = min(math.ceil((source.end_s - target.start_s) / target.step_s), len(target))
    values = np.full(len(target), np.nan)
    if first < stop:
        start_s = target.start_s + first * target.step_s
        named = replace(source, columns={profile.quantity: profile.values})
        values[first:stop] = align.on_steps(
            named, profile.quantity, start_s, target.step_s, stop - first
        )
    return values


def _concatenated(quantity: str, parts: dict[str, Floats], target: Series) -> Floats:
    (origin, joined), *others = parts.items()
    if not others:
        return joined
    joined, owners = joined.copy(), np.zeros(len(joined), np.int32)
    for index, (origin, values) in enumerate(others, 1):
        rows = np.flatnonzero(~np.isnan(values))
        new = np.isnan(joined[rows])
        for row in rows[~new & ~np.isclose(joined[rows], values[rows], rtol=0.01, atol=1e-3)][:1]:
            raise InputError(
                f"{list(parts)[owners[row]]} and {origin} disagree on the {quantity} at "
                f"{stamp(target.local_s[row])}: {joined[row]:g} and {values[row]:g}. "
                "Give one of them, or say with --column what each holds."
            )
        joined[rows[new]], owners[rows[new]] = values[rows[new]], index
    return joined
