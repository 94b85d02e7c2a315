import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._signals import Background, measure_amplitudes


def follow(amplitudes, seconds=300, step=4):
    amplitudes = np.asarray(amplitudes, float)
    return Background(seconds, step).follow(amplitudes, np.zeros(len(amplitudes), bool))


@pytest.mark.parametrize("piece", [1, 7, 400])
def test_it_is_the_median_of_the_ordinary_windows_that_end_twenty_seconds_back(piece):
    rng = np.random.default_rng(0)
    amplitudes, is_barred = rng.lognormal(3, 0.5, 400).round(), rng.random(400) < 0.1
    features = rng.integers(0, 9, (400, 3)).astype(float)  # with ties
    expected, taken = np.full((400, 4), np.nan), []
    for t in range(400):
        past = taken[: len(taken) - min(5, len(taken) // 2)][-25:]
        if len(past) >= 2:
            expected[t, 0] = np.median(amplitudes[past])
            expected[t, 1:] = features[t] - np.median(features[past], axis=0)
        is_faint = len(past) == 25 and amplitudes[t] < expected[t, 0] / 4
        if not (is_barred[t] or is_faint or amplitudes[t] > 2 * expected[t, 0]):
            taken.append(t)
    assert 250 < len(taken) < 350

    background, found = Background(100, 4), []
    for at in range(0, 400, piece):
        own = slice(at, at + piece)
        steps = background.follow(amplitudes[own], is_barred[own])
        found.append(np.c_[steps.levels, background.subtract(features[own], steps)])
    assert_array_equal(np.concatenate(found), expected)


@pytest.mark.parametrize("level", [100, 2])
def test_another_level_becomes_the_background_only_after_half_an_hour(level):
    levels = follow([20] * 100 + [level] * 600).levels
    assert_array_equal(levels[3 : 100 + 450], 20)
    assert_array_equal(levels[100 + 500 :], level)


def test_a_lull_does_not_prolong_the_wait():
    assert follow([20] * 100 + ([100] * 19 + [20]) * 40).levels[-1] == 100


def test_a_loud_start_is_soon_forgotten():
    assert follow([500] * 5 + [20] * 15).levels[-1] == 20


def test_amplitude_is_the_standard_deviation_without_offset_and_drift():
    wave = 20 * np.cos(2 * np.pi * 8 * (np.arange(256) + 0.5) / 256)
    assert_allclose(measure_amplitudes(wave + 3e4 + np.arange(256)), 20 / np.sqrt(2))
