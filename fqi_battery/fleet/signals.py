"""Requests in whole units, read from signal files or synthetic."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fqi_battery.fleet.settings import FleetSettings
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.read import read_files
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import Paths, data_files
from fqi_battery.series import align
from fqi_battery.series.timeline import Series, stamp
from fqi_battery.synthetic import market

TOY_REQUESTS = np.array([4, 1, -1, -5])
"""The paper's {−4, −1, 1, 5}, in our sign."""
TOY_TRANSITIONS = np.array(
    [[0.2, 0.4, 0.2, 0.2], [0.25, 0.3, 0.3, 0.15], [0.2, 0.3, 0.3, 0.2], [0.3, 0.2, 0.3, 0.2]]
)
"""Our own probabilities, as the paper gives none. The mean request is close to 0."""
TOY_STEPS = 100_000
SYNTHETIC_DAYS = 2, 1


class Signals(NamedTuple):
    training: Ints
    test: Ints
    origin: str
    """Where the signals come from, in words."""
    synthetic: bool
    notes: tuple[str, ...] = ()


def load_signals(paths: Paths, settings: FleetSettings) -> Signals:
    """Of several files the last is for testing. Without any, the signal is synthetic."""
    files = data_files(paths or settings.signals)
    if not files:
        return _synthetic(settings)
    series = [_read(file) for file in files]
    *training, test = requests = [_requests(one, settings) for one in series]
    notes = [note for one in series for note in one.notes]
    if not training or any(np.array_equal(one, test) for one in training):
        notes.append(
            f"{files[-1].name} is both learned from and tested on, which flatters the learners. "
            "Give another --signal after it."
        )
    names = [file.name for file in files]
    origin = f"learning on {', '.join(names[:-1] or names)} and testing on {names[-1]}"
    return Signals(np.concatenate(training or requests), test, origin, False, tuple(notes))


def toy_requests(steps: int, rng: np.random.Generator) -> Ints:
    thresholds, state, states = TOY_TRANSITIONS.cumsum(axis=1)[:, :-1].tolist(), 1, []
    for draw in rng.random(steps).tolist():
        state = sum(draw >= threshold for threshold in thresholds[state])
        states.append(state)
    return TOY_REQUESTS[states]


def _synthetic(settings: FleetSettings) -> Signals:
    rngs = [np.random.default_rng([settings.seed, part]) for part in range(2)]
    if settings.made_up == "markov":
        training, test = (toy_requests(TOY_STEPS, rng) for rng in rngs)
        return Signals(training, test, "two runs of the paper's toy Markov signal", True)
    training, test = (
        _requests(_as_series(market.make_signal(days, rng)), settings)
        for days, rng in zip(SYNTHETIC_DAYS, rngs, strict=True)
    )
    return Signals(training, test, "learning on two synthetic days and testing on a third", True)


def _as_series(signal: Floats) -> Series:
    return Series("synthetic", "synthetic", 0, market.SIGNAL_STEP_S, None, {"fr_signal": signal})


def _read(path: Path) -> Series:
    """Read a signal without filling its gaps, since an invented request would invent wear."""
    series = read_files([path], ReadOptions(grain_s=1), {"fr_signal"}, is_live=True).series
    signal = series["fr_signal"]
    for row in np.flatnonzero(np.isnan(signal))[:1]:
        raise InputError(
            f"{path}, at {stamp(series.local_s[row])}: the signal has a gap. Fill it, or give "
            "the parts before and after it as separate files."
        )
    for row in np.flatnonzero(np.abs(signal) > 1 + 1e-9)[:1]:
        raise InputError(
            f"{path}, at {stamp(series.local_s[row])}: the signal is {signal[row]:g}, outside "
            "[-1, 1]. Divide it by its full scale, and give that in units as signal_scale."
        )
    return series


def _requests(series: Series, settings: FleetSettings) -> Ints:
    """Average the signal over each step and round it to units: 21 levels at the default scale."""
    step_s = settings.step_seconds
    steps = (series.end_s - series.start_s) // step_s
    if steps < 2:
        raise InputError(f"{series.origin} is shorter than two steps of {step_s} s. Give more.")
    means = align.means(series, series["fr_signal"], series.start_s, step_s, steps)
    return np.rint(settings.signal_scale * means).astype(np.int64)
