import numpy as np
import pytest

from fqi_battery.forecasting.vmd import decompose

TIME = np.arange(1000) + 0.5
FREQUENCIES, AMPLITUDES = np.array([0.002, 0.024, 0.288]), np.array([1, 1 / 4, 1 / 16])
TONES = AMPLITUDES[:, None] * np.cos(2 * np.pi * FREQUENCIES[:, None] * TIME)
GUESSES = np.array([0.0, 0.05, 0.33])


def test_three_tones_are_found_from_wrong_guesses_and_add_up_to_the_signal():
    modes, centres = decompose(TONES.sum(axis=0)[None], GUESSES, alpha=2000.0)
    assert centres[0] == pytest.approx(FREQUENCIES, rel=0.01)
    assert modes[0] == pytest.approx(TONES, abs=0.005)
    assert modes[0].sum(axis=0) == pytest.approx(TONES.sum(axis=0), abs=0.001)


def test_most_noise_stays_out_of_the_modes():
    noise = np.random.default_rng(0).normal(0, 0.05, len(TIME))
    modes = decompose((TONES.sum(axis=0) + noise)[None], GUESSES, alpha=2000.0).modes
    assert np.std(modes[0].sum(axis=0) - TONES.sum(axis=0)) < 0.025


def test_each_row_is_decomposed_alone_and_silence_has_silent_modes():
    signal = TONES.sum(axis=0)
    together = decompose(np.array([TONES[1], 0 * signal, signal]), GUESSES, alpha=2000.0).modes
    assert not together[1].any()
    assert together[2] == pytest.approx(decompose(signal[None], GUESSES, alpha=2000.0).modes[0])
