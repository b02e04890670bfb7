"""Variational mode decomposition: a signal as the sum of a few narrow bands.

Dragomiretskiy and Zosso, "Variational Mode Decomposition" (2014). Libraries take one signal at a
time, on a complex spectrum, which is too slow for a window at every hour of a year.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct

from fqi_battery.runtime.compiled import Floats, kernel

MOST_SWEEPS, TOLERANCE = 200, 1e-6


class Decomposition(NamedTuple):
    modes: Floats
    """By signal, mode and time. What lies in no band, such as noise, is left out."""
    centres: Floats
    """Each mode's frequency, in cycles per sample."""


def decompose(signals: Floats, first_centres: Floats, alpha: float) -> Decomposition:
    """Split each row into as many modes as there are centres to start from.

    A larger `alpha` makes the bands narrower. The ends are mirrored, and the spectrum of a
    mirrored signal is its cosine transform, so all the arithmetic is real.
    """
    centres = np.tile(first_centres, (len(signals), 1))
    spectra = _settle(dct(signals, norm="ortho"), centres, alpha)
    return Decomposition(idct(spectra, norm="ortho"), centres)


@kernel
def _settle(spectra: Floats, centres: Floats, alpha: float) -> Floats:
    """In turn, each mode filters what the others leave, and its centre moves to its mean frequency.

    There is no Lagrange multiplier, which would force the noise into the modes.
    """
    signals, bins = spectra.shape
    modes = np.zeros((signals, centres.shape[1], bins))
    frequency = np.arange(bins) / (2.0 * bins)
    for signal in range(signals):
        left = spectra[signal].copy()
        enough = TOLERANCE * (left * left).sum()
        for _ in range(MOST_SWEEPS):
            change = 0.0
            for index in range(centres.shape[1]):
                mode, centre = modes[signal, index], centres[signal, index]
                power, moment = 0.0, 0.0
                for at in range(bins):
                    unclaimed = left[at] + mode[at]
                    value = unclaimed / (1.0 + 2.0 * alpha * (frequency[at] - centre) ** 2)
                    change += (value - mode[at]) ** 2
                    mode[at], left[at] = value, unclaimed - value
                    power, moment = power + value**2, moment + frequency[at] * value**2
                if power > 0.0:
                    centres[signal, index] = moment / power
            if change <= enough:
                break
    return modes
