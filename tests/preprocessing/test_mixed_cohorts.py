import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import firwin, resample_poly

from skeeg import ChannelPicker, Resampler
from skeeg.io import read_recording

from helpers import to_mne


@pytest.mark.parametrize(
    ("old", "new"), [(500, 256), (128, 256), (173.61, 256), (2048, 100), (255.99, 256)]
)
def test_a_tone_keeps_its_size_and_its_time(old, new):
    def tone(sfreq, n_times):
        frequency = 0.43 * min(old, new)
        return 30_000 + 50 * np.sin(2 * np.pi * frequency * np.arange(n_times) / sfreq)

    n_times = round(600 * old)
    (found,) = Resampler(new, sfreq=old).fit_transform([tone(old, n_times)])
    assert len(found) == pytest.approx(n_times * new / old, abs=1)
    assert_allclose(found[99:-99], tone(new, len(found))[99:-99], atol=0.1)


def test_what_the_new_rate_cannot_hold_is_not_folded_in():
    tone = 100 * np.sin(2 * np.pi * 57 * np.arange(5000) / 500)
    assert np.abs(Resampler(100, sfreq=500).transform([tone])[0, 50:-50]).max() < 0.1


@pytest.mark.parametrize("rate", [0, "fast", 1e-3])
def test_an_impossible_rate_is_refused(rate):
    with pytest.raises(ValueError, match="rate"):
        Resampler(rate, sfreq=256).fit(np.ones((1, 256)))


def raw(names, types="eeg", bads=()):
    values = np.arange(len(names))[:, np.newaxis] * np.ones(200)
    return to_mne(values, 100, names, types, bads)


def test_the_default_is_the_eeg_that_all_have():
    cohort = [
        raw(
            ["T3", "Cz", "X1", "O1", "O2"],
            ["eeg", "eeg", "ecg", "eeg", "eeg"],
            ["O1", "O2"],
        ),
        raw(["O2", "EEG T7-Ref", "O1", "X1"], bads=["O1"]),
    ]
    with pytest.warns(UserWarning, match=r"leaves out \['Cz', 'X1'\]"):
        picked = ChannelPicker().fit_transform(cohort)
    assert [one.ch_names for one in picked] == [("T3", "O2")] * 2
    assert_allclose([np.asarray(one)[:, 0] for one in picked], [[0, 4], [1, 0]])


def test_of_a_file_only_the_picked_channels_set_the_rate(data_folder):
    path = data_folder / "formats" / "edf" / "nox_a1_90ch.edf"
    (picked,) = ChannelPicker("C3-M2").fit_transform(path)
    expected = read_recording(path, "C3-M2")
    assert picked.sfreq == expected.info["sfreq"]
    assert_array_equal(np.asarray(picked), 1e6 * expected.get_data())
    with pytest.raises(ValueError, match="not EEG, EOG or EMG"):
        ChannelPicker("Activity").fit(path)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        (["C3", "C3"], "different"),
        ("O1", "recording 0.*missing"),
        (2, "0 to 1"),
        ([], "different"),
        (["T3", "T7"], "missing|different"),
    ],
)
def test_channels_that_cannot_be_had_are_refused(channels, message):
    with pytest.raises(ValueError, match=message):
        ChannelPicker(channels).fit([raw(["C3", "T7"])])


@pytest.mark.parametrize(("up", "down"), [(1, 4), (32, 125), (2, 1), (5, 3)])
@pytest.mark.parametrize("n_times", [40, 1001])
def test_resampling_equals_scipy_with_the_same_filter(up, down, n_times):
    x, most = np.random.default_rng(0).normal(100, 20, (3, n_times)), max(up, down)
    taps = firwin(40 * most + 1, 1 / most, window=("kaiser", 8))
    phases = np.arange(len(taps)) % up
    taps /= up * np.bincount(phases, taps)[phases]
    expected = resample_poly(x, up, down, 1, taps, padtype="antireflect")
    found = Resampler(100 * up / down, sfreq=100).fit_transform(x)
    np.testing.assert_allclose(found, expected, atol=1e-10)
