import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample_poly, welch

from skeeg import BandPassFilter, SleepParameters
from skeeg.io import read_recording
from skeeg.preprocessing import make_windows

from helpers import to_mne

T = np.arange(30 * 256) / 256
NOISE = 20 * np.random.default_rng(0).normal(size=(6, 4, len(T)))


def parameters(X, sfreq=256, **options):
    return (
        SleepParameters(sfreq, **options)
        .set_output(transform="pandas")
        .fit_transform(X)
    )


def sine(frequency, size):
    return size * np.sin(2 * np.pi * frequency * T)


def test_the_eeg_parameters_are_their_definitions():
    x = NOISE[:, 0] + NOISE[:, 1].cumsum(axis=1) / 10
    filtered = BandPassFilter(256, l_freq=0.3, h_freq=35).fit_transform(x)
    f, density = welch(filtered, 256, nperseg=1024, average="median", detrend=False)

    def power(*bands):
        inside = sum((low <= f) & (f < high) for low, high in bands)
        return 10 * np.log10(density @ inside / 4)

    slow = BandPassFilter(256, l_freq=0.5, h_freq=3, order=2).fit_transform(x)
    expected = [
        power((0.5, 2)),
        power((12, 15)) - power((8, 11), (16, 20)),
        power((0.5, 2)) - power((0.5, 35)),
        power((4, 8)) - power((4, 35)),
        power((2, 8)) - power((8, 12), (16, 35)),
        20 * np.log10(np.ptp(slow, axis=1)),
    ]
    assert_allclose(parameters(x).iloc[:, :6].T, expected, atol=0.3)


@pytest.mark.parametrize("mains", [50, 60])
def test_emg_activity_is_the_mean_absolute_value_without_the_mains(mains):
    X = np.array([[NOISE[0, 0], sine(30, 10) + sine(mains, 100) + sine(1, 50)]])
    activity = parameters(X, emg=1)["EMGActivity"].item()
    assert 10 ** (activity / 20) == pytest.approx(10 * 2 / np.pi, rel=0.05)


def test_conjugate_eye_movements_are_large_and_negative():
    eeg, gaze = NOISE[0, 0], 80 * np.sign(sine(0.4, 1))
    X = np.array([[eeg, eeg / 4 + gaze, eeg / 4 - gaze], [eeg, eeg, eeg * 0.9]])
    moving, still = parameters(X, eeg=0, eog=(1, 2)).to_dict("records")
    assert moving["EOGCorrelation"] < -0.9
    assert still["EOGCorrelation"] == pytest.approx(1, abs=1e-4)
    assert moving["EOGEyeMovement"] > still["EOGEyeMovement"] + 30


@pytest.mark.parametrize(
    ("sfreq", "channels", "zero"),
    [
        (256, {"eeg": 0}, ["EOGEyeMovement", "EOGCorrelation"]),
        (256, {"eeg": (0, 1), "eog": 2}, ["EOGCorrelation"]),
        (50, {"eeg": 0}, ["EOGEyeMovement", "EOGCorrelation", "EMGActivity"]),
        (50, {"eog": (1, 2), "emg": 3}, []),
    ],
)
def test_what_cannot_be_computed_is_zero(sfreq, channels, zero):
    table = parameters(NOISE, sfreq, **channels)
    assert table.shape == (6, 9)
    assert list(table.columns[(table == 0).all()]) == zero


@pytest.mark.parametrize("sfreq", [100, 173, 500])
def test_the_rate_hardly_matters(sfreq):
    x = NOISE[:, 0] + NOISE[:, 1].cumsum(axis=1) / 10
    other = parameters(resample_poly(x, sfreq, 256, axis=1), sfreq)
    assert_allclose(other.iloc[:, :6], parameters(x).iloc[:, :6], atol=0.5)


@pytest.mark.parametrize("seconds", [1, 4, 20])
def test_the_epoch_length_does_not_bias_the_power(seconds):
    x = NOISE.reshape(-1, seconds * 256)
    power = np.mean(10 ** (parameters(x)["EMGActivity"] / 10))
    assert power == pytest.approx(400 * 15 / 128, rel=0.05)


def test_mne_channels_go_by_name_and_the_eeg_is_found():
    names = ["LOC", "EEG C3-A2", "Chin", "ROC"]
    epochs = to_mne(NOISE, 256, names)
    named = parameters(epochs, None, eog=("LOC", "ROC"), emg="Chin")
    assert_allclose(named, parameters(NOISE, eeg=1, eog=(0, 3), emg=2))
    assert_array_equal(parameters(epochs, None).iloc[:, :6], named.iloc[:, :6])


def test_a_gap_in_an_unused_channel_does_no_harm():
    X = NOISE * np.array([[1], [np.nan], [1], [1]])
    assert np.isfinite(parameters(X, eeg=0)).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Which of the channels"),
        ({"eeg": (0, 1, 2, 3)}, "up to 3"),
        ({"eeg": 0, "eog": (0, 1)}, "share a channel"),
        ({"eeg": "C3"}, "has no names"),
        ({"eeg": 4}, "from 0 to 3"),
        ({"eeg": 0, "mains": 0}, "mains"),
        ({"eeg": 0, "sfreq": 40}, "at least 50 Hz"),
    ],
)
def test_wrong_channels_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        parameters(NOISE, **options)


def test_an_envelope_is_not_taken_for_emg_in_silence():
    with pytest.warns(UserWarning, match="envelope"):
        parameters(np.array([[NOISE[0, 0], 3 + sine(0.2, 1)]]), emg=1)


def test_real_rem_has_conjugate_eye_movements(data_folder):
    eog = np.load(data_folder / "sleep/data_EOGs_REM_256Hz.npz")["data"]
    table = parameters(
        make_windows(eog[[0, 0, 1]], 30, sfreq=256).data, eeg=0, eog=(1, 2)
    )
    assert table["EOGCorrelation"].median() < -0.3
    assert table["EOGEyeMovement"].max() > 40  # steps of 100 µV
    assert table["EOGEyeMovement"].corr(table["EOGCorrelation"]) < -0.5


def test_a_real_psg_gives_sensible_values(data_folder):
    raw = read_recording(data_folder / "formats/edf/psg_20min_loc_roc_chin.edf")
    channels = {"eog": ("Left Eye-A2", "Right Eye-A1"), "emg": "Chin1-Chin2"}
    table = parameters(make_windows(raw, 30).data, None, **channels)
    assert np.isfinite(table).all(axis=None)
    assert (table.std() > 0).all()
    assert (10 ** (table["EMGActivity"] / 20)).between(0.5, 100).all()
    assert (10 ** (table["EEGKComplex"] / 20)).between(10, 1000).all()
