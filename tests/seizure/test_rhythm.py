"""The measures of rhythm, on signals whose values are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kurtosis, skew

from skeeg._signals import Facts, label
from skeeg.seizure._rhythm import RhythmFeatures

PEAK, KURTOSIS, SKEW, PERIODICITY, LAG, SPIKE_PERIODICITY, SPIKE_LAG = (
    *(13, 19, 20),
    *(27, 28, 31, 32),
)
T = np.arange(256) / 64
NOISE = np.random.default_rng(0).normal(0, 20, (300, 256))


def describe(*rows):
    return RhythmFeatures().fit_transform(label(np.array(rows)[:, None], Facts(64.0)))


@pytest.mark.parametrize(("frequency", "band"), [(2.5, 1), (5, 3), (11, 6)])
def test_a_sine_is_periodic_at_its_own_frequency(frequency, band):
    (row,) = describe(20 * np.sin(2 * np.pi * frequency * T))
    assert row[:10].argmax() == band
    assert np.exp(row[PEAK]) == pytest.approx(frequency)
    assert np.exp(row[LAG]) == pytest.approx(64 / frequency, abs=0.6)
    assert row[PERIODICITY] > 0.9


def test_neither_noise_nor_a_slow_wave_is_periodic():
    assert describe(*NOISE)[:, PERIODICITY].max() < 0.5
    assert describe(100 * np.sin(np.pi * T / 2) + NOISE[0] / 20)[0, PERIODICITY] < 0.1


def test_spikes_of_either_sign_are_periodic_in_their_sharpness_alone():
    x = NOISE[0] / 10
    x[::20] += 100 * np.random.default_rng(3).choice([-1, 1], 13)
    (row,) = describe(x)
    assert row[SPIKE_PERIODICITY] > 0.8 > row[PERIODICITY]
    assert np.exp(row[SPIKE_LAG]) == pytest.approx(20)


def test_the_moments_are_scipys_and_no_feature_has_a_sign():
    x = NOISE**2 / 20
    table = describe(*x)
    assert_allclose(np.exp(table[:, KURTOSIS]), kurtosis(x, 1, fisher=False), 1e-3)
    assert_allclose(table[:, SKEW], np.abs(skew(x, 1)), 1e-3)
    assert_allclose(describe(*-x), table, atol=1e-4)


def test_a_flat_window_is_finite():
    assert np.isfinite(describe(np.zeros(256))).all()
