import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skeeg import BandPassFilter, NotchFilter
from skeeg.preprocessing._zero_phase import ZeroPhase


@pytest.mark.parametrize("sfreq", [173.61, 256, 1000])
@pytest.mark.parametrize(
    ("model", "gains"),
    [
        (BandPassFilter(l_freq=2, h_freq=40), {0.3: 0, 2: 0.5, 10: 1, 40: 0.5, 80: 0}),
        (BandPassFilter(l_freq=None, h_freq=20), {0: 1, 3: 1, 20: 0.5, 60: 0}),
        (BandPassFilter(l_freq=20, h_freq=None), {0: 0, 20: 0.5, 80: 1}),
        (NotchFilter(), {0: 1, 10: 1, 50: 0, 60: 1}),
        (NotchFilter(freq=(30, 60)), {30: 0, 45: 1, 60: 0}),
    ],
)
def test_tones_get_the_stated_gain_and_no_delay(sfreq, model, gains):
    times = np.arange(round(12 * sfreq)) / sfreq
    tones = 100 * np.cos(2 * np.pi * np.outer(list(gains), times) + 0.4)
    result = model.set_params(sfreq=sfreq).fit_transform(tones)
    middle = (times > 4) & (times < 8)
    expected = tones * np.array(list(gains.values()))[:, np.newaxis]
    assert_allclose(result[:, middle], expected[:, middle], atol=1)


def test_a_short_window_is_close_to_the_filtered_recording():
    times = np.arange(2560) / 256
    eeg = 30 * np.sin(2 * np.pi * 9.3 * times + np.arange(8)[:, np.newaxis]) + 200
    model = BandPassFilter(256)
    error = model.transform(eeg[:, 1024:1536]) - model.transform(eeg)[:, 1024:1536]
    assert error.std() < 1.5


def test_a_flat_channel_stays_exactly_flat():
    flat = np.full((1, 512), 123.456)
    assert_array_equal(BandPassFilter(256).transform(flat), 0)
    assert_array_equal(NotchFilter(256).transform(flat), flat)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (BandPassFilter(128), "h_freq=70 Hz must be below .* 64 Hz"),
        (BandPassFilter(256, l_freq=80), "l_freq=80 must be below"),
        (BandPassFilter(256, l_freq=0), "l_freq must be a positive"),
        (BandPassFilter(256, l_freq=None, h_freq=None), "at least one edge"),
        (BandPassFilter(256, order=0), "order"),
        (NotchFilter(100), "freq=50 Hz must be below"),
        (NotchFilter(256, freq=[]), "empty"),
        (NotchFilter(256, quality=0), "quality"),
    ],
)
def test_an_impossible_filter_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(np.ones((1, 512)))


@pytest.mark.parametrize("padding", ["even", "odd"])
@pytest.mark.parametrize("n_times", [2, 300, 2**19 + 1])
@pytest.mark.parametrize("order", [2, 5])
def test_the_kernel_equals_scipy(padding, n_times, order):
    sections = signal.butter(order, 0.2, output="sos")
    x, ours = (
        np.random.default_rng(0).normal(size=(11, n_times)),
        ZeroPhase(sections, padding),
    )
    pad = min(ours.ringing, n_times - 1)
    expected = signal.sosfiltfilt(sections, x, padtype=padding, padlen=pad)
    np.testing.assert_allclose(ours(x), expected, atol=1e-12)
